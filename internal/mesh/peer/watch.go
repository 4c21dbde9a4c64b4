// Package peer keeps the processes of a mesh informed of each other's fate,
// whatever carries their messages.
//
// Every pair of processes has a channel for notes. Heartbeats cross it from
// goroutines of their own, so a long computation is not silence. The last note
// each way is the sender's verdict: that all have finished, or the first cause
// of failure. Nobody hangs up before hearing the other's verdict, so a channel
// that ends without one always means a loss.
package peer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

const (
	defaultSilence = 20 * time.Second
	// beats is the number of heartbeats within the time of silence allowed.
	beats = 10
	// maxMessage bounds a relayed error's text.
	maxMessage = 2000
)

// Note is a heartbeat if it is empty.
type Note struct {
	Plan    string       `json:"plan,omitempty"`
	Verdict bool         `json:"verdict,omitempty"`
	Lost    *LostError   `json:"lost,omitempty"`
	Failed  *FailedError `json:"failed,omitempty"`
}

// Channel carries notes to and from one other process, in order. One goroutine
// sends and another receives. Both calls must return once the transport closes.
type Channel interface {
	Send(Note) error
	Receive() (Note, error)
}

// Watch is one process's view of all the others.
type Watch struct {
	self    int
	names   []string
	silence time.Duration
	links   []*link

	alive  context.Context
	settle context.CancelCauseFunc
}

type link struct {
	// A process is at most one plan ahead of another.
	plansOut, plansIn chan string
	met               chan struct{}
	heard             atomic.Bool
	// told closes when no more will be sent, and ended when no more is
	// expected. silent is set before that if the peer is not listening either.
	told, ended chan struct{}
	end         func()
	silent      atomic.Bool
}

func (l *link) isMet() bool {
	select {
	case <-l.met:
		return true
	default:
		return false
	}
}

var errFinished = errors.New("the mesh has finished")

// NewWatch returns the watch of process self. names describe all the processes
// in errors. One that is not heard for the time of silence (zero means 20 s) is lost.
func NewWatch(self int, names []string, silence time.Duration) *Watch {
	w := &Watch{self: self, names: names, silence: cmp.Or(silence, defaultSilence)}
	w.alive, w.settle = context.WithCancelCause(context.Background())
	for range names {
		l := &link{
			plansOut: make(chan string, 2), plansIn: make(chan string, 2),
			met: make(chan struct{}), told: make(chan struct{}), ended: make(chan struct{}),
		}
		l.end = sync.OnceFunc(func() { close(l.ended) })
		w.links = append(w.links, l)
	}
	return w
}

// Alive ends at the first failure of any process, which is its cause, or when all have finished.
func (w *Watch) Alive() context.Context { return w.alive }

// Silence returns how long a process may go unheard.
func (w *Watch) Silence() time.Duration { return w.silence }

// Fail ends the mesh in all its processes. Only the first cause counts.
func (w *Watch) Fail(err error) { w.settle(err) }

// Lose ends the mesh with a LostError.
func (w *Watch) Lose(process int, reason string) {
	w.Fail(&LostError{Process: process, Name: w.names[process], Reason: reason})
}

// Add starts watching a process. Call it once for each of the others.
func (w *Watch) Add(process int, c Channel) {
	close(w.links[process].met)
	go w.tell(w.links[process], c)
	go w.listen(process, c)
	go w.time(process)
}

// meet waits until all the processes have been added. If ctx ends first, the mesh fails.
func (w *Watch) meet(ctx context.Context) {
	for process, l := range w.links {
		if process == w.self || l.isMet() {
			continue
		}
		select {
		case <-l.met:
		case <-w.alive.Done():
		case <-ctx.Done():
			w.Fail(fmt.Errorf("waiting for %s: %w", w.names[process], context.Cause(ctx)))
		}
	}
}

// agree waits until every process has called it, and fails unless all state the
// same plan, which completes "is about to".
func (w *Watch) agree(plan string) error {
	if w.alive.Err() != nil {
		return context.Cause(w.alive)
	}
	for process, l := range w.links {
		if process != w.self {
			l.plansOut <- plan
		}
	}
	for process, l := range w.links {
		if process == w.self {
			continue
		}
		select {
		case theirs := <-l.plansIn:
			if theirs == plan {
				continue
			}
			w.Fail(fmt.Errorf("%s is about to %s, but %s to %s", w.names[w.self], plan, w.names[process], theirs))
		case <-w.alive.Done():
		}
		return context.Cause(w.alive)
	}
	return nil
}

// Close reports this process's outcome, and returns the first failure of any.
// It returns nil only when all have called it with nil. The transport may hang
// up afterwards.
func (w *Watch) Close(outcome error) error {
	if outcome == nil {
		outcome = w.agree("finish")
	}
	w.settle(cmp.Or(outcome, errFinished))
	for _, l := range w.links {
		if !l.isMet() {
			continue
		}
		if <-l.ended; !l.silent.Load() {
			select {
			case <-l.told:
			case <-time.After(w.silence):
			}
		}
	}
	// Once all have agreed to finish, nothing that happens to a peer is a failure.
	if outcome == nil {
		return nil
	}
	if cause := context.Cause(w.alive); !errors.Is(outcome, cause) && !errors.Is(cause, errFinished) {
		return cause
	}
	return outcome
}

// tell leaves the judgement of a broken channel to listen.
func (w *Watch) tell(l *link, c Channel) {
	defer close(l.told)
	beat := time.NewTicker(w.silence / beats)
	defer beat.Stop()
	for {
		var note Note
		select {
		case <-beat.C:
		case note.Plan = <-l.plansOut:
		case <-w.alive.Done():
			// The peer may still be waiting for the plan to finish.
			select {
			case note.Plan = <-l.plansOut:
			default:
				note = w.verdict()
			}
		}
		if c.Send(note) != nil || note.Verdict {
			return
		}
	}
}

func (w *Watch) verdict() Note {
	note, cause := Note{Verdict: true}, context.Cause(w.alive)
	if !errors.Is(cause, errFinished) && !errors.As(cause, &note.Lost) && !errors.As(cause, &note.Failed) {
		message := cause.Error()
		note.Failed = &FailedError{Process: w.self, Name: w.names[w.self], Message: message[:min(len(message), maxMessage)]}
	}
	return note
}

func (w *Watch) listen(process int, c Channel) {
	l := w.links[process]
	defer l.end()
	for {
		note, err := c.Receive()
		l.heard.Store(true)
		switch {
		case err != nil:
			w.Lose(process, err.Error())
		case note.Lost != nil:
			w.Fail(note.Lost)
		case note.Failed != nil:
			w.Fail(note.Failed)
		case note.Plan != "":
			l.plansIn <- note.Plan
		}
		if err != nil || note.Verdict {
			return
		}
	}
}

// time counts ticks and reads no clock, so that a pause of this process, such
// as Ctrl-Z or a suspended machine, is not held against the others.
func (w *Watch) time(process int) {
	l := w.links[process]
	tick := time.NewTicker(w.silence / beats)
	defer tick.Stop()
	for missed := 0; missed < beats; missed++ {
		select {
		case <-l.ended:
			return
		case <-tick.C:
		}
		if l.heard.Swap(false) {
			missed = -1
		}
	}
	w.Lose(process, fmt.Sprintf("it was silent for %v", w.silence))
	l.silent.Store(true)
	l.end()
}
