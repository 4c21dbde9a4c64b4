package presolve

import (
	"math"

	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// emptyRows removes the rows that say 0 = 0. It also finds any row whose terms
// cannot take the sign of its right-hand side.
func emptyRows(s *survey) (t *step) {
	for k, b := range s.B {
		if b != 0 && s.signs[k]&signOf(b) == 0 {
			return s.primalRay(func(y []float64) { y[k] = 1 / b })
		}
		if s.length[k] == 0 {
			if t == nil {
				t = s.newStep("empty rows")
			}
			t.rows[k] = gone
			t.count++
		}
	}
	return t
}

// forcingRows removes each row that sets a sum of diagonal entries of one sign
// to zero, and with it their rows and columns of X.
//
// In a PSD block the multiplier comes back large, as the slack may need it to be
// infinite. A second such step would need about its square, so there is only one.
func forcingRows(s *survey) *step {
	forces := func(row int32) bool { return row != sdp.Cost && s.B[row] == 0 && s.signs[row] != eitherSign }
	some := false
	for k := range s.B {
		some = some || forces(int32(k))
	}
	if !some {
		return nil
	}
	skip := make([]bool, len(s.B))
	s.each(func(k sdp.Kind) bool { return s.inexact && k == sdp.PSD }, func(e sdp.Entry) {
		if e.Row != sdp.Cost {
			skip[e.Row] = true
		}
	})
	t := s.newStep("rows that force part of X to zero")
	f := &forced{step: t}
	s.each(anyKind, func(e sdp.Entry) {
		if forces(e.Row) && !skip[e.Row] {
			if t.rows[e.Row] != gone {
				t.count++
			}
			t.rows[e.Row], t.places[e.I].block = gone, gone
			f.forcing = append(f.forcing, e)
		}
	})
	if t.count == 0 {
		return nil
	}
	f.collect(s)
	t.back = f.back
	return t
}

// forced is what it takes to choose the multipliers of forcing rows.
type forced struct {
	*step
	forcing []sdp.Entry
	// slackPlaces are those in a removed row or column, and on the
	// diagonal beside them. terms are their entries, with I counting the places.
	slackPlaces [][2]int32
	terms       []sdp.Entry
}

func (f *forced) collect(s *survey) {
	beside := make([]bool, len(f.places))
	s.each(anyKind, func(e sdp.Entry) {
		if f.removed(e.I) != f.removed(e.J) {
			beside[e.I], beside[e.J], f.inexact = true, true, true
		}
	})
	numbers := map[[2]int32]int32{}
	s.each(anyKind, func(e sdp.Entry) {
		if f.removed(e.I) || f.removed(e.J) || e.I == e.J && beside[e.I] {
			at := [2]int32{e.I, e.J}
			number, seen := numbers[at]
			if !seen {
				number = int32(len(f.slackPlaces))
				numbers[at], f.slackPlaces = number, append(f.slackPlaces, at)
			}
			f.terms = append(f.terms, sdp.Entry{Row: e.Row, I: number, Value: e.Value})
		}
	})
}

// back makes the removed rows of the slack diagonally dominant, in a scaling in
// which they take at most ε from each other diagonal entry. With R_i the sum of
// |S_ij| over the removed j, that is 2|S_ij·u_i·u_j| ≤ |S_ij|·(ε/R_i·u_i² + R_i/ε·u_j²).
func (f *forced) back(x *sdp.Solution, g goal) {
	slack := make([]tally, len(f.slackPlaces))
	for _, e := range f.terms {
		slack[e.I].add(slackTerm(e, x.Y, g))
	}
	// need is R_i for an index that stays, and what its diagonal lacks for one that was removed.
	need, diagonal := make([]float64, len(f.places)), make([]float64, len(f.places))
	for n, at := range f.slackPlaces {
		if i, j := at[0], at[1]; i != j {
			need[i] += math.Abs(slack[n].value)
			need[j] += math.Abs(slack[n].value)
		} else if diagonal[i] = slack[n].value; f.removed(i) {
			need[i] += noise*slack[n].size - slack[n].value
		}
	}
	for n, at := range f.slackPlaces {
		stays, removed := at[0], at[1]
		if f.removed(stays) {
			stays, removed = removed, stays
		}
		if !f.removed(stays) && f.removed(removed) && slack[n].value != 0 {
			epsilon := g.room
			if g.ray {
				epsilon *= math.Abs(diagonal[stays])
			}
			need[removed] += math.Abs(slack[n].value) * need[stays] / epsilon
		}
	}
	for _, e := range f.forcing {
		if y := -need[e.I] / e.Value; need[e.I] > 0 && math.Abs(y) > math.Abs(x.Y[e.Row]) {
			x.Y[e.Row] = y
		}
	}
}
