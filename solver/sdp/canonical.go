package sdp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Canonical checks p and returns it in the form that the solver works on: in
// each block the entries are nonzero, have I ≤ J, and are in strictly rising
// order of (Row, I, J). It never changes p, and copies only the blocks that
// are not yet in that form.
func (p *Problem) Canonical() (*Problem, error) {
	if p == nil || len(p.Blocks) == 0 {
		return nil, errors.New("the problem has no blocks")
	}
	if !finite(p.Offset) {
		return nil, fmt.Errorf("the objective's offset is %v", p.Offset)
	}
	for i, v := range p.B {
		if !finite(v) {
			return nil, fmt.Errorf("the right-hand side B[%d] is %v", i, v)
		}
	}
	q := *p
	q.Blocks = slices.Clone(p.Blocks)
	order := 0
	for c := range q.Blocks {
		block := &q.Blocks[c]
		if err := block.check(len(p.B)); err != nil {
			return nil, fmt.Errorf("in Blocks[%d]: %w", c, err)
		}
		if order += block.Size; block.Size > math.MaxInt32 || order > math.MaxInt32 {
			return nil, fmt.Errorf("the blocks' sizes add up to more than %d", math.MaxInt32)
		}
		if isCanonical(block.Entries) {
			continue
		}
		block.Entries = merged(block.Entries)
		if err := block.check(len(p.B)); err != nil {
			return nil, fmt.Errorf("in Blocks[%d], after adding repeated entries: %w", c, err)
		}
	}
	if err := q.checkOrigin(); err != nil {
		return nil, fmt.Errorf("in Origin: %w", err)
	}
	return &q, nil
}

func (b *Block) check(m int) error {
	if b.Kind > Free {
		return fmt.Errorf("unknown kind %d", b.Kind)
	}
	if b.Size < 1 {
		return fmt.Errorf("size %d is not positive", b.Size)
	}
	for k, e := range b.Entries {
		switch {
		case e.Row < Cost || int(e.Row) >= m:
			return fmt.Errorf("entry %d is in row %d, but there are %d constraints", k, e.Row, m)
		case min(e.I, e.J) < 0 || int(max(e.I, e.J)) >= b.Size:
			return fmt.Errorf("entry %d at (%d,%d) lies outside a block of size %d", k, e.I, e.J, b.Size)
		case b.Kind != PSD && e.I != e.J:
			return fmt.Errorf("entry %d at (%d,%d) is off the diagonal of a block of scalars", k, e.I, e.J)
		case !finite(e.Value):
			return fmt.Errorf("entry %d is %v", k, e.Value)
		}
	}
	return nil
}

func finite(v float64) bool { return v-v == 0 }

func compare(a, b Entry) int {
	if a.Row != b.Row {
		return cmp.Compare(a.Row, b.Row)
	}
	if a.I != b.I {
		return cmp.Compare(a.I, b.I)
	}
	return cmp.Compare(a.J, b.J)
}

func isCanonical(entries []Entry) bool {
	for k, e := range entries {
		if e.I > e.J || e.Value == 0 || k > 0 && compare(entries[k-1], e) >= 0 {
			return false
		}
	}
	return true
}

func merged(entries []Entry) []Entry {
	sorted := make([]Entry, len(entries))
	for k, e := range entries {
		sorted[k] = Entry{Row: e.Row, I: min(e.I, e.J), J: max(e.I, e.J), Value: e.Value}
	}
	slices.SortFunc(sorted, compare)
	out := sorted[:0]
	for _, e := range sorted {
		if n := len(out); n > 0 && compare(out[n-1], e) == 0 {
			out[n-1].Value += e.Value
		} else {
			out = append(out, e)
		}
	}
	return slices.DeleteFunc(out, func(e Entry) bool { return e.Value == 0 })
}
