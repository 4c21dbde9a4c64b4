package cardal

import (
	"fmt"
	"math"
	"os"

	"sdpsolve.dev/sdpsolve/internal/method"
)

// progress tells a slow solve from one that has stalled.
type progress struct {
	merit float64
	// outer and iterations are those at which the merit last fell by a tenth.
	outer, iterations int
}

// A solve has stalled when it has not improved in stallSteps steps, nor in
// stallFactor times as many as it took until then. An outer iteration counts as
// outerSteps. With measures near rounding error it gets only roundingRounds.
const (
	stallSteps     = 300_000
	stallFactor    = 5
	outerSteps     = 10
	roundingRounds = 30
)

func (p *progress) stalled(s *solver, m measures) bool {
	if merit := m.merit(); merit < 0.9*p.merit {
		*p = progress{merit, s.outer, s.iterations}
	}
	if e := m.estimate(); max(e.Primal, e.Dual, e.Accuracy) < 1e-11 && s.outer-p.outer > roundingRounds {
		return true
	}
	return s.iterations-p.iterations+outerSteps*(s.outer-p.outer) > max(stallSteps, stallFactor*p.iterations)
}

// Run is Algorithms 1 and 2 in one loop: the slack is tested as the inner
// solves go, since at too low a rank the constraints may have no solution.
func (s *solver) Run(start *method.State) method.Outcome {
	s.begin(s.Share(start))
	s.keepIfBest(math.Inf(1))
	var (
		watch = progress{merit: math.Inf(1), outer: s.outer, iterations: s.iterations}
		// tested is the step of the last slack test, and epsilon2 its outcome.
		tested   = s.iterations
		epsilon2 float64
		limited  bool
		// bar is the merit at which a point is worth a certificate.
		bar = 0.9
	)
	for {
		r := round{innerResult: s.minimise(s.schedule.target(s))}
		s.recompute()
		s.differentiate()
		if r.measures = s.measure(); !r.finite() {
			return s.end(method.Stalled)
		}
		s.outer++

		var slack slackTest
		reason := s.Limit(s.iterations, s.settings)
		due := s.settings.Paper || s.iterations-tested >= int(tEvery) || r.steps == 0
		if reason == 0 && (due || r.merit() < bar && r.stationarity < bar*r.allowance()) {
			slack = s.testSlack(max(r.allowance()*bar/2, tLevel*r.stationarity), r.allowance()/20)
			epsilon2, limited = slack.epsilon2, slack.limited
			r.epsilon2 = epsilon2
			if merit := r.merit(); merit < bar {
				point := s.state(s.current())
				verdict := s.Judge(point.Point)
				if verdict.Accepted {
					s.report(r)
					return method.Outcome{Reason: method.Accepted, State: point}
				}
				// The estimate flattered the point: ask for more, and look harder.
				bar, s.lanczosSteps = max(0.7*merit, 0.3*bar), min(2*s.lanczosSteps, maxSlackSteps)
				epsilon2 = max(epsilon2, verdict.Epsilon2)
			}
		}
		r.epsilon2 = max(epsilon2, r.stationarity)
		s.keepIfBest(r.merit())
		s.report(r)
		if tDbg > 0 {
			fmt.Fprintf(os.Stderr, "%4d it %6d +%4d rho %.1e p %.7g primal %.1e stat %.1e eps %.1e w %.1e yabs %.1e rank %d %v\n", s.outer, s.iterations, r.steps, s.rho, r.p, r.primalExcess(), r.stationarity/r.allowance(), epsilon2/r.allowance(), r.weighted, r.yrAbs/r.scale()/1e-4, r.rank, slack.found)
		}
		switch stalled := watch.stalled(s, r.measures) || bar < 1e-5; {
		case reason != 0:
			return s.end(reason)
		case limited && (stalled || r.primalExcess() < 1 && r.stationarity < 0.01*epsilon2):
			return s.end(method.RankLimit)
		case stalled:
			return s.end(method.Stalled)
		}

		if r.lifted = slack.found; !r.lifted || tB > 0 {
			s.combine(s.y, term{1, s.multiplier()})
		}
		if r.reshaped = r.lifted || due; r.reshaped {
			tested = s.iterations
			s.reshape(slack)
		}
		s.schedule.update(s, r)
	}
}

// reshape compresses the factors, and lifts them along the slack's negative directions.
func (s *solver) reshape(slack slackTest) {
	factors := s.compressed(s.get(s.layout, s.f))
	if slack.found {
		factors = s.lifted(factors, newLift(&s.lagrangian, slack.directions).solve())
	}
	s.install(factors)
	s.recompute()
}

func (s *solver) report(r round) {
	s.last = r.estimate()
	s.last.Iterations, s.last.Outer, s.last.Penalty = s.iterations, s.outer, s.rho
	s.Report(s.last)
}

// end returns the best point. A solve that may be resumed saves its latest first.
func (s *solver) end(reason method.Reason) method.Outcome {
	if reason != method.Stalled {
		s.Save(s.state(s.current()))
	}
	return method.Outcome{Reason: reason, State: s.state(s.best)}
}
