//go:build e2e

package e2e

import (
	"fmt"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// problem is a file whose optimum is known without our solver.
type problem struct {
	path    string
	optimum float64
}

// benchmark returns a problem of SDPLIB with its published optimum, or the stand-in where there is no data.
func benchmark(t *testing.T, name string, standIn func(*testing.T) problem) problem {
	t.Helper()
	data := os.Getenv("SDPSOLVE_DATA")
	if data == "" {
		t.Logf("SDPSOLVE_DATA is not set: a generated problem stands in for %s", name)
		return standIn(t)
	}
	file := "sdplib/" + name + ".dat-s.gz"
	table, err := os.ReadFile(filepath.Join(data, "optima.tsv"))
	must(t, err)
	for line := range strings.Lines(string(table)) {
		if row := strings.Fields(line); len(row) == 3 && row[0] == file {
			optimum, err := strconv.ParseFloat(row[2], 64)
			must(t, err)
			return problem{filepath.Join(data, file), optimum}
		}
	}
	t.Fatalf("optima.tsv has no optimum for %s", file)
	return problem{}
}

// cycleMaxCut is the optimum of the Max-Cut relaxation of an odd cycle.
func cycleMaxCut(n int) float64 {
	return float64(n) / 2 * (1 + math.Cos(math.Pi/float64(n)))
}

// maxCutOfCycle has a short cycle, so that the optimum is well apart from the best cut, n − 1.
func maxCutOfCycle(t *testing.T) problem {
	const n = 15
	var text strings.Builder
	fmt.Fprintf(&text, "%d\n1\n%d\n%s\n", n, n, strings.Repeat("1 ", n))
	for i := 1; i <= n; i++ {
		j := i%n + 1
		fmt.Fprintf(&text, "0 1 %d %d 0.5\n0 1 %d %d -0.25\n%d 1 %d %d 1\n", i, i, min(i, j), max(i, j), i, i, i)
	}
	return problem{writeFile(t, "maxcut.dat-s", text.String()), cycleMaxCut(n)}
}

// thetaOfCycle is the Lovász number of an odd cycle, which is n·cos(π/n) / (1 + cos(π/n)).
func thetaOfCycle(t *testing.T) problem {
	const n = 15
	var text strings.Builder
	fmt.Fprintf(&text, "%d\n1\n%d\n1 %s\n", n+1, n, strings.Repeat("0 ", n))
	for i := 1; i <= n; i++ {
		for j := i; j <= n; j++ {
			fmt.Fprintf(&text, "0 1 %d %d 1\n", i, j)
		}
		j := i%n + 1
		fmt.Fprintf(&text, "1 1 %d %d 1\n%d 1 %d %d 1\n", i, i, i+1, min(i, j), max(i, j))
	}
	cosine := math.Cos(math.Pi / n)
	return problem{writeFile(t, "theta.dat-s", text.String()), n * cosine / (1 + cosine)}
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// serve offers a file to pods over HTTP, and returns its URL.
func serve(t *testing.T, path string) string {
	t.Helper()
	host := os.Getenv("SDPSOLVE_HOST")
	if host == "" {
		t.Skip("SDPSOLVE_HOST does not name an address at which pods reach this machine")
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, "0"))
	must(t, err)
	name := "/" + filepath.Base(path)
	routes := http.NewServeMux()
	routes.HandleFunc(name, func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, path) })
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: routes}}
	server.Start()
	t.Cleanup(server.Close)
	return server.URL + name
}
