package cpu

import (
	"runtime"
	"sync/atomic"
)

// job is an operation that can be done in independent parts.
type job interface {
	run(part, parts int)
}

const (
	// Work is counted in multiply-adds. Below minParallelWork, some
	// microseconds' worth, handing over costs more than it saves.
	minParallelWork = 40_000
	// A thread's share is cut into parts of at least partWork, so that an idle
	// thread can take over from a slow one.
	partWork        = 100_000
	maxPartsAThread = 16
	// idleSpins outlasts the serial stretches within a step, about 100 µs,
	// since waking a parked thread takes longer than most operations.
	idleSpins = 200_000
)

// pool runs jobs on the calling goroutine and threads−1 others. Each thread
// begins with the same share of every job, which keeps its rows in its own
// cache, and the caller never waits for a thread that has not begun.
type pool struct {
	shares  []share
	job     job
	each    int
	pending atomic.Int32
	parked  atomic.Int32
	wake    chan struct{}
	started bool
}

// share counts the unclaimed parts of one thread, on a cache line of its own.
type share struct {
	_    [64]byte
	left atomic.Int32
	_    [60]byte
}

func newPool(threads int) *pool {
	return &pool{shares: make([]share, threads), wake: make(chan struct{}, threads)}
}

func (p *pool) close() { close(p.wake) }

func (p *pool) run(j job, work int) {
	threads := len(p.shares)
	if threads == 1 || work < minParallelWork*threads/2 && work < 8*minParallelWork {
		j.run(0, 1)
		return
	}
	if !p.started {
		p.started = true
		for t := 1; t < threads; t++ {
			go p.serve(t)
		}
	}
	p.job, p.each = j, min(max(work/(threads*partWork), 1), maxPartsAThread)
	p.pending.Store(int32(p.each * threads))
	for t := range p.shares {
		p.shares[t].left.Store(int32(p.each))
	}
	for n := p.parked.Swap(0); n > 0; n-- {
		p.wake <- struct{}{}
	}
	p.help(0)
	for spins := 0; p.pending.Load() > 0; spins++ {
		if spins > idleSpins {
			runtime.Gosched()
		}
	}
}

// help does thread t's parts, and then any that the others have not claimed.
// A claimed part holds the job in place, so it is read only after the claim.
func (p *pool) help(t int) {
	threads := len(p.shares)
	for i := range threads {
		owner := (t + i) % threads
		for left := &p.shares[owner].left; left.Load() > 0; {
			if n := int(left.Add(-1)); n >= 0 {
				p.job.run((owner+1)*p.each-1-n, p.each*threads)
				p.pending.Add(-1)
			}
		}
	}
}

func (p *pool) serve(t int) {
	for {
		for spins := 0; spins < idleSpins; spins++ {
			if p.shares[t].left.Load() > 0 {
				p.help(t)
				spins = 0
			}
		}
		// A job that arrives just now is done by the others; the next wakes us.
		p.parked.Add(1)
		if _, open := <-p.wake; !open {
			return
		}
	}
}

// span returns one of nearly equal parts of 0…n−1.
func span(n, part, parts int) (lo, hi int) {
	return n * part / parts, n * (part + 1) / parts
}
