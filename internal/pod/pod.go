// Package pod is what happens around a solve that a spec describes: fetching
// the problem, meeting the gang, showing progress and publishing the result.
package pod

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"sdpsolve.dev/sdpsolve/internal/checkpoint"
	"sdpsolve.dev/sdpsolve/internal/device/cpu"
	"sdpsolve.dev/sdpsolve/internal/mesh/gang"
	"sdpsolve.dev/sdpsolve/internal/mesh/gangcert"
	"sdpsolve.dev/sdpsolve/internal/progress"
	"sdpsolve.dev/sdpsolve/internal/resultdir"
	"sdpsolve.dev/sdpsolve/internal/storage"
	"sdpsolve.dev/sdpsolve/internal/task"
	"sdpsolve.dev/sdpsolve/solver"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// meetWithin allows for a peer that has yet to find a node, pull the image and fetch the problem.
const meetWithin = 15 * time.Minute

// Pod is one pod of an attempt, with its surroundings.
type Pod struct {
	Task *task.Task
	// Index is the pod's place in the gang. Pod 0 leads.
	Index int

	ProblemMount, OutputMount, TLSMount string

	// ProgressListener is for the operator. GangListener and Addresses, which
	// has one entry a pod, are used only when the task has a gang.
	ProgressListener, GangListener net.Listener
	Addresses                      []string

	Log io.Writer
}

// Run does the pod's part. Ending ctx makes the gang write a checkpoint and
// stop. No pod reports success before the result is durable.
func (p *Pod) Run(ctx context.Context) *task.Report {
	places, refusal := task.Check(&p.Task.Spec)
	if refusal != nil {
		return refusal
	}
	report, err := p.run(ctx, places)
	if err != nil {
		return Explain(ctx, err)
	}
	return report
}

func (p *Pod) run(ctx context.Context, places task.Places) (*task.Report, error) {
	if err := CheckDevices(&p.Task.Spec, p.Task.Spec.DevicesPerPod); err != nil {
		return nil, err
	}
	server := serveProgress(p.ProgressListener)
	defer server.server.Close()

	fmt.Fprintln(p.Log, "reading", places.Problem)
	start := time.Now()
	problem, err := Load(ctx, &p.Task.Spec.Problem, places.Problem, func(ctx context.Context, l storage.Location) (io.ReadCloser, error) {
		return storage.Open(ctx, l, p.ProblemMount)
	})
	if err != nil {
		return nil, err
	}
	a := attempt{
		Pod: p, problem: problem, digest: checkpoint.Digest(problem), readSeconds: time.Since(start).Seconds(),
		options: Options(&p.Task.Spec), server: server,
	}
	if p.Task.Spec.Output != nil {
		a.output = &output{folder: places.Output.Join(p.Task.Folder), mount: p.OutputMount}
	}
	if p.Task.Gang == nil {
		return a.solve(ctx)
	}

	peers, err := a.join()
	if err != nil {
		return nil, err
	}
	a.options.Runtime = peers
	report, err := a.solve(ctx)
	if closeErr := peers.Close(err); err == nil && report.Outcome == nil {
		// A published result stands, whatever becomes of a peer afterwards.
		err = closeErr
	}
	return report, err
}

// attempt is a pod that has read its problem.
type attempt struct {
	*Pod
	problem     *sdp.Problem
	digest      string
	readSeconds float64
	options     solver.Options
	server      *progressServer
	output      *output
}

func (a *attempt) join() (*gang.Gang, error) {
	certificate, err := gangcert.Load(a.TLSMount)
	if err != nil {
		return nil, err
	}
	return gang.New(gang.Config{
		Index: a.Index, Addresses: a.Addresses, Listener: a.GangListener, Certificate: certificate,
		UID: a.Task.Gang.UID, Attempt: int(a.Task.Gang.Attempt), Digest: a.digest,
		NewDevice: cpu.New, MeetWithin: meetWithin,
	})
}

func (a *attempt) solve(ctx context.Context) (*task.Report, error) {
	a.options.Runtime = Runtime(&a.Task.Spec, a.options.Runtime)
	log := progress.New(a.Log)
	a.options.Warn = log.Warn
	a.options.Progress = func(p solver.Progress) {
		log.Update(p)
		a.server.update(p)
	}
	var results string
	var err error
	if a.output != nil && a.Index == 0 {
		if results, a.options.CheckpointDir, err = a.output.prepare(a.Task.Run, a.digest); err != nil {
			return nil, err
		}
		a.options.WarmStart = a.output.lastPoint(a.Task.Run, a.problem, log.Warn)
	}

	result, err := solver.Solve(ctx, a.problem, a.options)
	log.Close()
	switch {
	case err != nil:
		return nil, err
	case result == nil:
		return &task.Report{}, nil
	case result.Status == solver.Interrupted:
		return nil, errInterrupted
	}

	result.Seconds.Read = a.readSeconds
	_ = progress.Summary(a.Log, result) // A result is worth more than its log.
	outcome := Summarize(a.problem, result)
	if a.output != nil {
		if err := resultdir.Write(results, result); err != nil {
			return nil, err
		}
		outcome.Output = a.output.run(a.Task.Run).String()
		if result.Status == solver.Optimal || result.Status.Infeasible() {
			// The result is newer than any checkpoint, so a later run should begin from it.
			if err := os.RemoveAll(a.options.CheckpointDir); err != nil {
				fmt.Fprintln(a.Log, "the checkpoints could not be removed:", err)
			}
		}
	}
	return &task.Report{Outcome: outcome}, nil
}
