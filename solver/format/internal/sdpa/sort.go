package sdpa

import (
	"math/bits"
	"slices"

	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// position orders the entries of one matrix.
func position(e *sdp.Entry) uint64 { return uint64(e.I)<<32 | uint64(e.J) }

// sorter sorts blocks by (Row, I, J) in linear time, and keeps repeats in the
// file's order. Most files are nearly sorted, and it works only where they are not.
type sorter struct{ scratch []sdp.Entry }

func (s *sorter) sort(block *sdp.Block, constraints int) {
	entries := block.Entries
	s.sortBy(entries, func(e *sdp.Entry) uint64 { return uint64(e.Row - sdp.Cost) }, bits.Len(uint(constraints)))
	width := bits.Len(uint(block.Size - 1))
	inMatrix := func(e *sdp.Entry) uint64 { return uint64(e.I)<<width | uint64(e.J) }
	for len(entries) > 0 {
		n := 1
		for n < len(entries) && entries[n].Row == entries[0].Row {
			n++
		}
		s.sortBy(entries[:n], inMatrix, 2*width)
		entries = entries[n:]
	}
}

// sortBy is a stable sort by a key of the given width in bits.
func (s *sorter) sortBy(entries []sdp.Entry, key func(*sdp.Entry) uint64, width int) {
	sorted := 1
	for sorted < len(entries) && key(&entries[sorted-1]) <= key(&entries[sorted]) {
		sorted++
	}
	const shortest = 48
	switch {
	case sorted >= len(entries):
	case len(entries) < shortest:
		for k := sorted; k < len(entries); k++ {
			for l := k; l > 0 && key(&entries[l-1]) > key(&entries[l]); l-- {
				entries[l-1], entries[l] = entries[l], entries[l-1]
			}
		}
	default:
		s.radixSort(entries, key, width)
	}
}

func (s *sorter) radixSort(entries []sdp.Entry, key func(*sdp.Entry) uint64, width int) {
	const widestDigit = 11
	// A digit has no more values than there are entries, so counting is never the larger cost.
	digit := min(widestDigit, bits.Len(uint(len(entries)))-1)
	mask := uint64(1)<<digit - 1
	s.scratch = slices.Grow(s.scratch[:0], len(entries))
	from, to := entries, s.scratch[:len(entries)]
	var table [1 << widestDigit]int
	next := table[:1<<digit]
	for shift := 0; shift < width; shift += digit {
		clear(next)
		for k := range from {
			next[key(&from[k])>>shift&mask]++
		}
		start := 0
		for d, count := range next {
			next[d], start = start, start+count
		}
		for k := range from {
			d := key(&from[k]) >> shift & mask
			to[next[d]] = from[k]
			next[d]++
		}
		from, to = to, from
	}
	if &from[0] != &entries[0] {
		copy(entries, from)
	}
}
