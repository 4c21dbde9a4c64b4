package solver

import (
	"cmp"
	"math"
	"runtime"
	"time"

	"sdpsolve.dev/sdpsolve/internal/device/cpu"
	"sdpsolve.dev/sdpsolve/internal/mesh/local"
)

const (
	defaultCheckpointInterval = 5 * time.Minute
	maxThreads                = 4096
)

// complete checks the options and fills in their defaults. In what it returns,
// an Objective tolerance of zero means off.
func (o Options) complete() (Options, error) {
	t := &o.Tolerances
	for _, tol := range []struct {
		name  string
		value *float64
	}{{"primal", &t.Primal}, {"dual", &t.Dual}, {"gap", &t.Gap}, {"objective", &t.Objective}} {
		switch v := *tol.value; {
		case v == Off && tol.value == &t.Objective:
			*tol.value = 0
		case v == 0:
			*tol.value = DefaultTolerance
		case !(v > 0) || math.IsInf(v, 0):
			return o, invalid("the %s tolerance is %v, but must be a positive number", tol.name, v)
		}
	}
	o.Method, o.Schedule = cmp.Or(o.Method, Auto), cmp.Or(o.Schedule, Tuned)
	switch {
	case o.Method != Auto && o.Method != CARDAL && o.Method != Interior:
		return o, invalid("unknown method %q: use %s, %s or %s", o.Method, Auto, CARDAL, Interior)
	case o.Schedule != Tuned && o.Schedule != Paper:
		return o, invalid("unknown schedule %q: use %s or %s", o.Schedule, Tuned, Paper)
	case o.TimeLimit < 0 || o.MaxIterations < 0 || o.CheckpointInterval < 0:
		return o, invalid("the time limit, the iteration limit and the checkpoint interval cannot be negative")
	case o.InitialRank < 0 || o.MaxRank < 0:
		return o, invalid("a rank cannot be negative")
	case o.MaxRank > 0 && o.InitialRank > o.MaxRank:
		return o, invalid("the initial rank %d is above the largest allowed, %d", o.InitialRank, o.MaxRank)
	case !(o.Smoothing >= 0 && o.Smoothing <= 1):
		return o, invalid("smoothing is %v, but must be from 0 to 1", o.Smoothing)
	case o.Threads < 0 || o.Threads > maxThreads:
		return o, invalid("%d threads: the number must be from 1 to %d, or 0 for all", o.Threads, maxThreads)
	}
	if err := cpu.CheckEnvironment(); err != nil {
		return o, invalidError{err}
	}
	o.Threads = cmp.Or(o.Threads, runtime.GOMAXPROCS(0))
	o.CheckpointInterval = cmp.Or(o.CheckpointInterval, defaultCheckpointInterval)
	if o.Runtime == nil {
		o.Runtime = local.Runtime(cpu.New)
	}
	if o.Warn == nil {
		o.Warn = func(string) {}
	}
	if o.Progress == nil {
		o.Progress = func(Progress) {}
	}
	return o, nil
}
