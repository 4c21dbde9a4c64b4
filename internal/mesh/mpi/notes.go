//go:build mpi

package mpi

import (
	"context"
	"encoding/json"
	"sync"

	"sdpsolve.dev/sdpsolve/internal/mesh/peer"
)

// maxNote holds the longest error that package peer relays, even if JSON escapes all of it.
const maxNote = 16 << 10

// carryNotes connects the watch to the other processes, until hangUp.
func (w *World) carryNotes() (hangUp func()) {
	open, cancel := context.WithCancel(context.Background())
	inboxes := make([]chan peer.Note, w.size)
	for process := range inboxes {
		if process != w.rank {
			inboxes[process] = make(chan peer.Note)
			w.watch.Add(process, &notes{open, process, inboxes[process], newBatch()})
		}
	}
	var sorting sync.WaitGroup
	sorting.Go(func() {
		if err := sortNotes(open, inboxes); open.Err() == nil {
			w.watch.Fail(err)
		}
	})
	return func() {
		cancel()
		sorting.Wait()
	}
}

// sortNotes asks MPI for the notes of all processes at once, and hands each to
// its sender's inbox. It returns only with an error.
func sortNotes(open context.Context, inboxes []chan peer.Note) error {
	b, text := newBatch(), make([]byte, maxNote)
	for {
		b.receive(text, anyProcess, notesTag)
		err := b.wait(open, 0, func(_ int, m message) error {
			var note peer.Note
			if err := json.Unmarshal(text[:max(0, m.bytes)], &note); err != nil {
				return err
			}
			select {
			case inboxes[m.process] <- note:
				return nil
			case <-open.Done():
				return open.Err()
			}
		})
		if err != nil {
			return err
		}
	}
}

// notes implements peer.Channel.
type notes struct {
	open    context.Context
	process int
	inbox   chan peer.Note
	batch   *batch
}

func (n *notes) Send(note peer.Note) error {
	text, err := json.Marshal(note)
	if err != nil {
		return err
	}
	n.batch.send(text, n.process, notesTag)
	return n.batch.wait(n.open, 0, nil)
}

func (n *notes) Receive() (peer.Note, error) {
	select {
	case note := <-n.inbox:
		return note, nil
	case <-n.open.Done():
		return peer.Note{}, errStopped
	}
}
