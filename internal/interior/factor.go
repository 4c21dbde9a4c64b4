package interior

import (
	"slices"

	"sdpsolve.dev/sdpsolve/internal/dense"
)

// panelRows is the depth at which a matrix product is fastest.
const panelRows = 256

// panel is some rows of a supernode: at first of M's upper triangle, then of its factor.
type panel struct {
	dense.Matrix
	// columns are ascending, and begin with the panel's own rows.
	columns []int32
}

func (p *panel) first() int { return int(p.columns[0]) }

// schur is M with its supernodal Cholesky factorization. A dense M is the case
// of one supernode, and takes the memory of one triangle.
type schur struct {
	panels []panel
	// owner is the panel of each row.
	owner []int32

	update, gathered []float64
	relative         []int
}

func newSchur(o *ordering) *schur {
	m := len(o.position)
	s := &schur{owner: make([]int32, 0, m), gathered: make([]float64, m)}
	total := 0
	for _, node := range o.nodes {
		for done := 0; done < node.pivots; done += panelRows {
			p := panel{columns: node.columns[done:]}
			p.Rows, p.Cols, p.Stride = min(panelRows, node.pivots-done), len(p.columns), len(p.columns)
			for range p.Rows {
				s.owner = append(s.owner, int32(len(s.panels)))
			}
			s.panels, total = append(s.panels, p), total+p.Rows*p.Stride
		}
	}
	data := make([]float64, total)
	for k := range s.panels {
		p := &s.panels[k]
		p.Data, data = data[:p.Rows*p.Stride], data[p.Rows*p.Stride:]
	}
	return s
}

// emptyPivot stands for the diagonal of a constraint with no entries. If its
// right-hand side is not zero, y then leaps along the ray that proves it.
const emptyPivot = 1e-20

// factorize adds shift times the diagonal to M, which dependent constraints and
// rounding errors may have left short of definite, and reports whether that was enough.
func (s *schur) factorize(e *dense.Engine, shift float64) bool {
	for _, p := range s.panels {
		for i := range p.Rows {
			diagonal := &p.Row(i)[i]
			if *diagonal += shift * *diagonal; *diagonal <= 0 {
				*diagonal = emptyPivot
			}
		}
	}
	for k := range s.panels {
		p := &s.panels[k]
		if !e.Cholesky(p.Matrix) || e.Halted() {
			return false
		}
		for lo := p.Rows; lo < p.Cols; {
			lo += s.downdate(e, p, lo)
		}
	}
	return true
}

// downdate applies a finished panel to the one that owns its column lo, and
// returns how many of its columns that one owns.
func (s *schur) downdate(e *dense.Engine, p *panel, lo int) int {
	columns := p.columns[lo:]
	target := &s.panels[s.owner[columns[0]]]
	rows, _ := slices.BinarySearch(columns, int32(target.first()+target.Rows))
	left, right := p.Sub(0, lo, p.Rows, rows), p.Sub(0, lo, p.Rows, len(columns))
	at := int(columns[0]) - target.first()
	if at+len(columns) == target.Cols {
		e.Gemm(dense.TransA|dense.Upper, target.Sub(at, at, rows, len(columns)), -1, left, right, 1)
		return rows
	}

	update := dense.View(rows, len(columns), dense.Grow(&s.update, rows*len(columns)))
	e.Gemm(dense.TransA|dense.Upper, update, 1, left, right, 0)
	s.relative = s.relative[:0]
	for _, column := range columns {
		if target.columns[at] != column {
			skip, _ := slices.BinarySearch(target.columns[at:], column)
			at += skip
		}
		s.relative = append(s.relative, at)
		at++
	}
	for i := range rows {
		out, values := target.Row(s.relative[i]), update.Row(i)[i:]
		for j, at := range s.relative[i:] {
			out[at] -= values[j]
		}
	}
	return rows
}

// solve overwrites x with M⁻¹x.
func (s *schur) solve(x []float64) {
	for k := range s.panels {
		s.substitute(&s.panels[k], x, dense.Forward)
	}
	for k := range slices.Backward(s.panels) {
		s.substitute(&s.panels[k], x, dense.Backward)
	}
}

func (s *schur) substitute(p *panel, x []float64, step func(dense.Matrix, []float64)) {
	for k, i := range p.columns {
		s.gathered[k] = x[i]
	}
	step(p.Matrix, s.gathered)
	for k, i := range p.columns {
		x[i] = s.gathered[k]
	}
}
