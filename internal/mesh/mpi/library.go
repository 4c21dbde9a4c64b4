//go:build mpi

package mpi

/*
#cgo pkg-config: mpi
#include <mpi.h>

// MPI's handles and constants are macros that cgo cannot see through.

static int start(int *serialized, int *rank, int *size) {
	int provided, code = MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
	if (code != MPI_SUCCESS) return code;
	*serialized = provided >= MPI_THREAD_SERIALIZED;
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
	return MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
}

// Results are returned by value, since a pointer passed to C is an allocation in Go.
// A request is held as its Fortran handle, which is an integer in every MPI.
typedef struct { int code, request; } posted;
typedef struct { int code, done, process, bytes; } tested;

static posted post(int sending, void *data, int bytes, int process, int tag) {
	MPI_Request r = MPI_REQUEST_NULL;
	if (process < 0) process = MPI_ANY_SOURCE;
	int code = sending ? MPI_Isend(data, bytes, MPI_BYTE, process, tag, MPI_COMM_WORLD, &r)
	                   : MPI_Irecv(data, bytes, MPI_BYTE, process, tag, MPI_COMM_WORLD, &r);
	return (posted){code, MPI_Request_c2f(r)};
}

// A message too long for its buffer counts as done, with bytes = -1.
static tested test(int request) {
	MPI_Request r = MPI_Request_f2c(request);
	MPI_Status status;
	tested t = {0};
	int class;
	t.code = MPI_Test(&r, &t.done, &status);
	MPI_Error_class(t.code, &class);
	if (class == MPI_ERR_TRUNCATE) return (tested){MPI_SUCCESS, 1, 0, -1};
	if (t.code == MPI_SUCCESS && t.done) {
		t.process = status.MPI_SOURCE;
		MPI_Get_count(&status, MPI_BYTE, &t.bytes);
	}
	return t;
}

static void abandon(int request) {
	MPI_Request r = MPI_Request_f2c(request);
	MPI_Cancel(&r);
	MPI_Request_free(&r);
}
*/
import "C"

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"
	"unsafe"
)

// anyProcess receives from whichever process sends.
const anyProcess = -1

// library serialises the calls to MPI. None of them waits for a peer.
var library struct {
	sync.Mutex
	stopped bool
	// pins keeps the buffers of messages that a failure leaves unfinished, which MPI may yet touch.
	pins []*runtime.Pinner
}

var errStopped = errors.New("MPI has been shut down")

// start initialises MPI, on a thread that it keeps for stop, as MPI requires.
// stop finalises MPI if it is told to, which waits for all the processes.
func start() (rank, size int, stop func(finalize bool), err error) {
	var serialized, r, n C.int
	started, finalize, stopped := make(chan C.int), make(chan bool), make(chan struct{})
	go func() {
		runtime.LockOSThread()
		started <- C.start(&serialized, &r, &n)
		if <-finalize {
			C.MPI_Finalize()
		}
		runtime.UnlockOSThread()
		close(stopped)
	}()
	if err := failure(<-started); err != nil {
		return 0, 0, nil, err
	}
	if serialized == 0 {
		return 0, 0, nil, errors.New("this MPI library lacks MPI_THREAD_SERIALIZED")
	}
	return int(r), int(n), func(finish bool) {
		library.Lock()
		defer library.Unlock()
		library.stopped = true
		finalize <- finish
		<-stopped
	}, nil
}

func failure(code C.int) error {
	if code == C.MPI_SUCCESS {
		return nil
	}
	var text [C.MPI_MAX_ERROR_STRING]C.char
	var length C.int
	C.MPI_Error_string(code, &text[0], &length)
	return fmt.Errorf("MPI: %s", C.GoStringN(&text[0], length))
}

// batch is a set of messages under way. One goroutine uses it.
type batch struct {
	messages []message
	pins     *runtime.Pinner
	err      error
}

type message struct {
	request C.int
	// process and bytes describe a message that has been received. bytes is −1 if it was too long.
	process, bytes int
}

func newBatch() *batch {
	b := &batch{pins: new(runtime.Pinner)}
	library.Lock()
	defer library.Unlock()
	library.pins = append(library.pins, b.pins)
	return b
}

func (b *batch) send(data []byte, process, tag int)    { b.post(1, data, process, tag) }
func (b *batch) receive(data []byte, process, tag int) { b.post(0, data, process, tag) }

// post leaves a failure for wait to report.
func (b *batch) post(sending C.int, data []byte, process, tag int) {
	library.Lock()
	defer library.Unlock()
	if b.err != nil || library.stopped {
		b.err = cmp.Or(b.err, errStopped)
		return
	}
	var address unsafe.Pointer
	if len(data) > 0 {
		address = unsafe.Pointer(&data[0])
		b.pins.Pin(address)
	}
	p := C.post(sending, address, C.int(len(data)), C.int(process), C.int(tag))
	if b.err = failure(p.code); b.err == nil {
		b.messages = append(b.messages, message{request: p.request})
	}
}

// wait completes the messages in the order of their posting, and shows each to
// check, if that is not nil. MPI moves data only while it is being asked, so
// wait asks without a pause for the time of spin, and then ever more rarely.
func (b *batch) wait(ctx context.Context, spin time.Duration, check func(i int, m message) error) error {
	const longestPause = 10 * time.Millisecond
	began, done := time.Now(), 0
	for done < len(b.messages) && b.err == nil {
		if m := &b.messages[done]; b.test(m) {
			if b.err == nil && check != nil {
				b.err = check(done, *m)
			}
			done++
		} else if b.err = context.Cause(ctx); time.Since(began) < spin {
			runtime.Gosched()
		} else {
			time.Sleep(min(time.Since(began)/16, longestPause))
		}
	}
	if b.err != nil {
		abandon(b.messages[done:])
	} else {
		b.pins.Unpin()
	}
	b.messages = b.messages[:0]
	return b.err
}

// test reports whether the message has ended, well or badly.
func (b *batch) test(m *message) bool {
	library.Lock()
	defer library.Unlock()
	if library.stopped {
		b.err = errStopped
		return true
	}
	t := C.test(m.request)
	m.process, m.bytes, b.err = int(t.process), int(t.bytes), failure(t.code)
	return t.done != 0 || b.err != nil
}

func abandon(messages []message) {
	library.Lock()
	defer library.Unlock()
	for _, m := range messages {
		if !library.stopped {
			C.abandon(m.request)
		}
	}
}
