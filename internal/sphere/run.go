package sphere

import (
	"fmt"
	"math"
	"os"

	"sdpsolve.dev/sdpsolve/internal/method"
)

// Run sweeps until the objective has all but stopped falling, asks for a
// certificate, and adds columns if the slack stays negative.
func (s *solver) Run(start *method.State) method.Outcome {
	s.begin(s.Share(start))
	for bar, refusals := tBar, 0; ; {
		s.converge(bar)
		s.cool()
		objective, stationarity := s.conclude()
		state := s.state()
		if reason := s.Limit(s.iterations, s.settings); reason != 0 {
			s.Save(state)
			return method.Outcome{Reason: reason, State: state}
		}
		verdict := s.Judge(state.Point)
		if tDbg > 0 {
			allowance := s.allowance(objective)
			fmt.Fprintf(os.Stderr, "judge it %d rank %d stat %.2e eps %.2e %v\n", s.iterations, s.rank, stationarity/allowance, verdict.Epsilon2/allowance, verdict.Accepted)
		}
		if verdict.Accepted {
			return method.Outcome{Reason: method.Accepted, State: state}
		}
		// Negative slack that the gradient does not explain is a lack of rank.
		refusals++
		stuck := verdict.Epsilon2 > 1000*stationarity || refusals > maxRefusals
		switch {
		case s.rank < s.rankLimit() && (stuck || verdict.Epsilon2 > tGrow*stationarity):
			s.install(min(roundRank(s.rank+s.rank/2+1), s.rankLimit()), state.Point)
			bar, refusals = tBar, 0
		case !stuck:
			bar /= tDiv
		case s.rank == s.settings.MaxRank:
			return method.Outcome{Reason: method.RankLimit, State: state}
		default:
			return method.Outcome{Reason: method.Stalled, State: state}
		}
	}
}

const maxRefusals = 12

// converge sweeps until the objective is within bar times its tolerance of its
// limit, judging by the way it falls, which is about as 1/sweeps². The gradient
// says less: over-relaxation keeps it large long after the slack has settled.
func (s *solver) converge(bar float64) {
	previous, before := math.Inf(1), 0
	for next := s.iterations + max(8, s.iterations/8); ; {
		for s.iterations < next {
			if !s.step(overRelaxation(s.iterations)) {
				return
			}
		}
		objective, _ := s.conclude()
		ratio := float64(s.iterations) / float64(before)
		excess := (previous - objective) / (ratio*ratio - 1) / (bar * s.allowance(objective) * s.trace)
		if excess <= 1 || previous-objective <= 1e-15*math.Abs(objective) {
			return
		}
		growth := 1.5
		if before > 0 {
			growth = min(max(math.Cbrt(excess), 1.15), 1.6)
		}
		previous, before, next = objective, s.iterations, int(growth*float64(s.iterations))+1
	}
}

// cool takes the over-relaxation down to nothing, which damps its ringing.
func (s *solver) cool() {
	for left := int(tSM*float64(s.iterations)) + 1; left >= 0; left-- {
		if !s.step(min(overRelaxation(s.iterations), float64(left)/(float64(left)+tSD))) {
			return
		}
	}
}

// step sweeps once, unless a limit has been reached.
func (s *solver) step(beta float64) bool {
	if s.Limit(s.iterations, s.settings) != 0 {
		return false
	}
	s.sweep(beta)
	s.iterations++
	if s.Agree(nil); s.Requests.Save || s.Requests.Report {
		s.serveRequests()
	}
	return true
}

// conclude ends an outer iteration.
func (s *solver) conclude() (objective, stationarity float64) {
	s.outer++
	objective, stationarity = s.measure()
	s.Report(s.estimate(objective, stationarity))
	return objective, stationarity
}

func (s *solver) begin(start *method.State) {
	rank := s.settings.InitialRank
	if start == nil {
		if rank == 0 {
			rank = startingRank(len(s.b))
		}
		s.install(min(rank, s.rankLimit()), nil)
		return
	}
	for _, x := range start.Point.X {
		rank = max(rank, x.Rank, 1)
	}
	s.iterations, s.outer = start.Iterations, start.Outer
	s.install(min(rank, s.rankLimit()), start.Point)
}

// startingRank is the paper's ⌈2·ln m⌉, rounded.
func startingRank(m int) int { return roundRank(int(math.Ceil(2 * math.Log(float64(m+1))))) }

// roundRank fills the vectors that a row would take in any case.
func roundRank(rank int) int { return (rank + 7) &^ 7 }

func (s *solver) rankLimit() int {
	limit := 1
	for c := range s.blocks {
		limit = max(limit, s.columns(int32(c)))
	}
	if s.settings.MaxRank > 0 {
		return min(limit, s.settings.MaxRank)
	}
	return limit
}

// overRelaxation rises towards one as momentum does in Nesterov's method: the
// longer a solve lasts, the smoother the error that is left.
func overRelaxation(sweeps int) float64 {
	return min(float64(sweeps)/(float64(sweeps)+tC), tMax)
}

// allowance is how negative the slack may be, there being no residual or gap.
func (s *solver) allowance(objective float64) float64 {
	tol := s.settings.Tolerances
	allowance := tol.Dual * (1 + s.normC)
	if tol.Objective > 0 {
		allowance = min(allowance, tol.Objective*(1+2*math.Abs(objective))/s.trace)
	}
	return allowance
}

func (s *solver) estimate(objective, stationarity float64) method.Estimate {
	return method.Estimate{
		Iterations: s.iterations, Outer: s.outer, Objective: objective, Rank: s.rank,
		Dual: stationarity / (1 + s.normC), Accuracy: stationarity * s.trace / (1 + 2*math.Abs(objective)),
	}
}

// state must follow measure.
func (s *solver) state() method.State {
	return method.State{Iterations: s.iterations, Outer: s.outer, Point: s.gather()}
}

// serveRequests saves and reports when asked, without disturbing the iterates.
func (s *solver) serveRequests() {
	interim := s.estimate(s.measure())
	if interim.Interim = true; s.Requests.Report {
		s.Report(interim)
	}
	if s.Requests.Save {
		s.Save(s.state())
	}
}
