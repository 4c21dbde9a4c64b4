package cardal

import (
	"math"

	"sdpsolve.dev/sdpsolve/internal/mesh"
)

// tunedSchedule keeps inner solves short and the penalty as low as will do.
type tunedSchedule struct {
	residual float64
	// floor is the gᵀPg at which the slack would be well within its allowance.
	floor float64
	// conditioned is the penalty that the preconditioner was made for.
	conditioned float64
	cap         float64
}

// memory is as long as it can be without its passes outweighing those over the
// data. On a small problem, where a step is mostly overhead, that is full BFGS.
func (*tunedSchedule) memory(p *Plan) int {
	size, work := 0, 20_000
	for c, cone := range p.model.Cones {
		rank := min(p.caps[c], startingRank(len(p.model.B))) + 2
		size += cone.Size * rank
		work += 10*len(cone.Entries) + min(len(cone.Entries), cone.Size*cone.Size/2)*rank
	}
	return min(max(int(tMem*float64(work)/float64(size)), 5), int(tMemMax), size+1)
}

func (*tunedSchedule) reshapeEvery(s *solver) int {
	return max(int(tEvery), int(tEveryM*float64(len(s.memory.pairs))), int(min(tEveryG*float64(s.iterations), 2000)))
}

func (*tunedSchedule) initialRank(s *solver, c cone) int {
	return max(paperRank(s, c), min(c.cap, int(tRank*float64(c.cap))))
}

func (t *tunedSchedule) begin(s *solver) {
	s.reweigh()
	if s.rho == 0 {
		// ρ starts at the root mean square of the eigenvalues of S(y).
		s.differentiate()
		rows := s.ones.Slice(0, s.order)
		v := s.dots(pair{s.slack, s.slack, mesh.Rank}, pair{rows, rows, mesh.Constraint | mesh.Rank})
		if s.rho = tRho * math.Sqrt(v[0]/v[1]); !(s.rho > 1e-12 && s.rho < 1e12) {
			s.rho = 1
		}
	}
	s.differentiate()
	t.cap = tCap
	t.condition(s)
}

func (t *tunedSchedule) condition(s *solver) {
	t.conditioned = s.rho
	if tP > 0 {
		s.precondition()
	}
}

func (t *tunedSchedule) target(*solver) target {
	return target{absolute: t.floor, relative: tKappa, maxSteps: int(t.cap), maxTau: longestStep}
}

func (t *tunedSchedule) update(s *solver, r round) {
	primal, dual := r.primalExcess(), r.dualExcess()
	rho := s.rho
	switch {
	case r.lifted:
	case !r.converged:
		if dual > primal {
			s.rho /= tUp
		}
		t.cap = min(1.2*t.cap, 3000)
	case r.weighted > 0.5*t.residual && (float64(r.steps) < tLow && primal > dual/tBal || primal > tBal*dual):
		s.rho *= tUp
	}
	s.rho = min(max(s.rho, 1e-10), 1e15)
	t.residual = r.weighted
	t.floor = 0
	if r.reshaped && tW > 0 {
		s.reweigh()
	}
	s.differentiate()
	if r.reshaped || s.rho != rho {
		t.condition(s)
	}
}
