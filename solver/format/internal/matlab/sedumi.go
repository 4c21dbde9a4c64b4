package matlab

import (
	"cmp"
	"reflect"
	"sort"

	"sdpsolve.dev/sdpsolve/solver/format/internal/conic"
	"sdpsolve.dev/sdpsolve/solver/format/internal/input"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// sedumi reads: minimise cᵀx such that Ax = b and x lies in K.
func (w workspace) sedumi() (*sdp.Problem, error) {
	if err := refuseOtherCones(w["K"].fields); err != nil {
		return nil, err
	}
	var first *sdp.Problem
	for _, a := range w.matrices(false) {
		p, err := w.sedumiWith(a)
		if err != nil {
			return nil, err
		}
		if first != nil && !reflect.DeepEqual(first, p) {
			return nil, input.Faultf("A and At are different matrices: save only the one that is meant")
		}
		first = p
	}
	return first, nil
}

// refuseOtherCones knows the fields of K that SeDuMi, YALMIP and SCS use for what we do not solve.
func refuseOtherCones(K workspace) error {
	used := func(field string) bool {
		found := false
		return K[field] != nil && K[field].each(field, func(int, int, float64) { found = true }) == nil && found
	}
	for _, field := range [...]string{"scomplex", "xcomplex", "ycomplex", "z"} {
		if used(field) {
			return input.Complex("K." + field)
		}
	}
	switch {
	case used("e") || used("ep") || used("ed"):
		return input.Unsupported(0, "exponential")
	case used("p"):
		return input.Unsupported(0, "power")
	}
	return nil
}

func (w workspace) sedumiWith(a *array) (*sdp.Problem, error) {
	var b conic.Builder
	K := w["K"].fields
	for _, part := range [...]struct {
		field string
		cone  conic.Cone
	}{{"f", conic.Free}, {"l", conic.Nonnegative}, {"q", conic.SecondOrder}, {"r", conic.Rotated}} {
		sizes, _, err := K[part.field].sizes("K." + part.field)
		if err != nil {
			return nil, err
		}
		for _, size := range sizes {
			if part.cone == conic.Rotated && size < 2 {
				return nil, input.Faultf("K.r has a cone of size 1, and a rotated cone needs at least 2")
			}
			b.Vector(part.cone, size)
		}
	}
	orders, _, err := K["s"].sizes("K.s")
	if err != nil {
		return nil, err
	}
	n, starts, blocks := b.Scalars(), make([]int, len(orders)), make([]int, len(orders))
	for c, order := range orders {
		starts[c], blocks[c], n = n, b.Matrix(order), n+order*order
	}
	add := func(row, k int, v float64) {
		if c := sort.SearchInts(starts, k+1) - 1; c >= 0 {
			addElement(&b, row, blocks[c], (k-starts[c])%orders[c], (k-starts[c])/orders[c], v)
		} else {
			b.Coefficient(row, k, v)
		}
	}
	m := w["b"].length()
	if m <= 1 && n > 0 && a.length()%n == 0 {
		m = a.length() / n // b may be a single zero.
	}
	if err := cmp.Or(w["c"], w["C"]).eachOfVector("c", n, func(k int, v float64) { add(sdp.Cost, k, v) }); err != nil {
		return nil, err
	}
	if err := eachOfConstraints(a, a.name, m, n, a.name == "At", add); err != nil {
		return nil, err
	}
	return w.finish(&b, m)
}
