package solver_test

import (
	"errors"
	"net"
	"runtime"
	"strings"
	"testing"
	"weak"

	"sdpsolve.dev/sdpsolve/internal/device/cpu"
	"sdpsolve.dev/sdpsolve/internal/mesh/gang"
	"sdpsolve.dev/sdpsolve/internal/mesh/gangcert"
	"sdpsolve.dev/sdpsolve/solver"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// twoProcesses returns the runtimes of a gang whose processes are both this one.
func twoProcesses(t *testing.T) (gangs [2]*gang.Gang) {
	t.Helper()
	certificate, err := gangcert.New()
	if err != nil {
		t.Fatal(err)
	}
	var listeners [2]net.Listener
	var addresses []string
	for i := range listeners {
		if listeners[i], err = new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"); err != nil {
			t.Fatal(err)
		}
		addresses = append(addresses, listeners[i].Addr().String())
	}
	for i := range gangs {
		config := gang.Config{Index: i, Addresses: addresses, Listener: listeners[i], Certificate: certificate, UID: "u", Digest: "d", NewDevice: cpu.New}
		if gangs[i], err = gang.New(config); err != nil {
			t.Fatal(err)
		}
	}
	return gangs
}

func TestAFollowerKeepsOnlyItsShard(t *testing.T) {
	for _, uri := range []string{smallCut, "control?stages=3"} {
		gangs, copied := twoProcesses(t), generated(t, uri)
		entries, followed := weak.Make(&copied.Blocks[0].Entries[0]), make(chan error)
		problems := make(chan *sdp.Problem, 1)
		problems <- copied
		go func() {
			_, err := solver.Solve(t.Context(), <-problems, solver.Options{Runtime: gangs[1], MaxIterations: 30})
			followed <- gangs[1].Close(err)
		}()

		held := false
		r, err := solver.Solve(t.Context(), generated(t, uri), solver.Options{Runtime: gangs[0], MaxIterations: 30, Progress: func(solver.Progress) {
			runtime.GC()
			held = held || entries.Value() != nil
		}})
		if err := errors.Join(gangs[0].Close(err), <-followed); err != nil {
			t.Fatal(err)
		}
		if held || len(r.History) == 0 || r.Mesh.Constraint*r.Mesh.Rank*r.Mesh.Cone != 2 {
			t.Errorf("%s: mesh %v, %d reports, and the follower held the problem: %v", uri, r.Mesh, len(r.History), held)
		}
	}
}

// threeProcesses never runs.
type threeProcesses struct{ solver.Runtime }

func (threeProcesses) Processes() int { return 3 }

func TestAShapeThatCannotWorkNamesOneThatCan(t *testing.T) {
	_, err := solver.Solve(t.Context(), generated(t, smallCut), solver.Options{Runtime: threeProcesses{}, Mesh: solver.Mesh{Rank: 4}})
	if !errors.Is(err, solver.ErrInvalid) || !strings.Contains(err.Error(), "mesh 1,6,1 would work") {
		t.Errorf("got %v", err)
	}
}
