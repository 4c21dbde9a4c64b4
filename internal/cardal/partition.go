package cardal

import (
	"cmp"
	"math"
	"slices"

	"sdpsolve.dev/sdpsolve/internal/mesh"
	"sdpsolve.dev/sdpsolve/internal/model"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// partition assigns rows to the Constraint axis and cones to the Cone axis.
// Columns need no table: column j is on Rank coordinate j mod its size.
type partition struct {
	// rows lists the constraints of each Constraint coordinate.
	rows [][]int32
	// costFrom is the first place in X whose cost each Constraint coordinate
	// holds. The paper gives all of C to each, which repeats its work.
	costFrom []uint64
	// coneOwner is the Cone coordinate of each cone.
	coneOwner []int
	// firstIndex numbers the indices of all cones in a row.
	firstIndex []int
}

// place orders the entries of X: by cone, then row, then column.
func (p *partition) place(cone int, i, j int32) uint64 {
	return uint64(p.firstIndex[cone]+int(i))<<32 | uint64(j)
}

func divide(m *model.Model, caps []int, shape mesh.Shape) partition {
	p := partition{firstIndex: make([]int, len(m.Cones)+1)}
	for c, cone := range m.Cones {
		p.firstIndex[c+1] = p.firstIndex[c] + cone.Size
	}
	p.divideRows(m, shape.Constraint)
	p.divideCones(m, caps, shape.Cone)
	return p
}

// divideRows sorts the rows by the first place that each touches, so that
// neighbours share entries of X, and cuts them into runs of equal nonzeros.
func (p *partition) divideRows(m *model.Model, parts int) {
	first, weight := make([]uint64, len(m.B)), make([]int, len(m.B))
	order := make([]int32, len(m.B))
	for i := range order {
		order[i], first[i] = int32(i), math.MaxUint64
	}
	total := 0
	count := func(row int32, place uint64, nonzeros int) {
		if row != sdp.Cost {
			first[row] = min(first[row], place)
			weight[row] += nonzeros
			total += nonzeros
		}
	}
	for c, cone := range m.Cones {
		for _, e := range cone.Entries {
			count(e.Row, p.place(c, e.I, e.J), 1)
		}
		for _, t := range cone.Terms {
			count(t.Row, p.place(c, t.Index[0], t.Index[0]), len(t.Index))
		}
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Or(cmp.Compare(first[a], first[b]), cmp.Compare(a, b)) })

	p.rows, p.costFrom = make([][]int32, parts), make([]uint64, parts+1)
	next, dealt := 0, 0
	for part := range parts {
		lo := next
		for next < len(order) && (part == parts-1 || (2*dealt+weight[order[next]])*parts < 2*total*(part+1)) {
			dealt += weight[order[next]]
			next++
		}
		p.rows[part], p.costFrom[part+1] = order[lo:next:next], math.MaxUint64
		if next < len(order) {
			p.costFrom[part+1] = first[order[next]]
		}
	}
}

// divideCones gives each cone, the costliest first, to the least loaded part.
func (p *partition) divideCones(m *model.Model, caps []int, parts int) {
	p.coneOwner = make([]int, len(m.Cones))
	if parts == 1 {
		return
	}
	order, cost := make([]int, len(m.Cones)), make([]int, len(m.Cones))
	for c, cone := range m.Cones {
		// A row of a factor passes through L-BFGS some ten times a step.
		order[c], cost[c] = c, (len(cone.Entries)+10*cone.Size)*caps[c]
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(cost[b], cost[a]) })
	load := make([]int, parts)
	for _, c := range order {
		p.coneOwner[c] = slices.Index(load, slices.Min(load))
		load[p.coneOwner[c]] += cost[c]
	}
}
