//go:build linux

package main

import (
	"context"
	"fmt"
	"strconv"
	"time"
)

const (
	// warmUp is the length of the shorter of the two runs that measure a step.
	warmUp      = 4
	stepsCutOff = 5 * time.Minute
)

// workload is a number of steps on a generated problem, at a fixed rank.
type workload struct {
	uri, schedule string
	rank, steps   int
}

// step returns the seconds of one step, and the longer run. Taking the
// difference of two runs leaves out the work before the first step and after the last.
func (b *bench) step(ctx context.Context, w workload, flags ...string) (float64, attempt, error) {
	rank := strconv.Itoa(w.rank)
	var runs [2]attempt
	for i, steps := range []int{warmUp, warmUp + w.steps} {
		runs[i] = b.solve(ctx, stepsCutOff, w.uri, append([]string{
			"--method", "cardal", "--schedule", w.schedule, "--initial-rank", rank, "--max-rank", rank, "--max-iterations", strconv.Itoa(steps),
		}, flags...)...)
		if runs[i].Iterations == 0 {
			return 0, runs[i], fmt.Errorf("%s: %s %s", w.uri, runs[i].Status, runs[i].Note)
		}
	}
	short, long := runs[0], runs[1]
	if long.Iterations <= short.Iterations || long.Iterate <= short.Iterate {
		return 0, long, fmt.Errorf("%s: %d steps took no longer than %d", w.uri, long.Iterations, short.Iterations)
	}
	return (long.Iterate - short.Iterate) / float64(long.Iterations-short.Iterations), long, nil
}
