package solver_test

import (
	"context"
	"fmt"
	"log"

	"sdpsolve.dev/sdpsolve/solver"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// The Lovász number of the five-cycle is √5: the largest sum of the entries of
// a PSD matrix with trace one that is zero on the cycle's edges.
func ExampleSolve() {
	const n = 5
	x := sdp.Block{Kind: sdp.PSD, Size: n}
	for i := range int32(n) {
		for j := i; j < n; j++ {
			// Problems minimise, so the sum is negated.
			x.Entries = append(x.Entries, sdp.Entry{Row: sdp.Cost, I: i, J: j, Value: -1})
		}
		x.Entries = append(x.Entries,
			sdp.Entry{Row: 0, I: i, J: i, Value: 1},
			sdp.Entry{Row: 1 + i, I: i, J: (i + 1) % n, Value: 1})
	}
	problem := &sdp.Problem{Blocks: []sdp.Block{x}, B: []float64{1, 0, 0, 0, 0, 0}, NegateObjective: true}

	result, err := solver.Solve(context.Background(), problem, solver.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.3f, and no more than %.2f\n", result.Status, result.Objective.Primal, *result.Objective.Bound)
	// Output: Optimal 2.236, and no more than 2.24
}
