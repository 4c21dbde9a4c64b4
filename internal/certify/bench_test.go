package certify

import (
	"fmt"
	"testing"

	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// benchmark times a whole certificate, Prepare included, of an optimal point.
func benchmark(b *testing.B, p *sdp.Problem, x *sdp.Solution) {
	b.ReportAllocs()
	for b.Loop() {
		if r, ok := New(p, 0).Try(b.Context(), x, standard); !ok {
			b.Fatalf("not optimal: %+v", r)
		}
	}
}

func BenchmarkMaxCut(b *testing.B) {
	for _, n := range []int{10_000, 100_000, 1_000_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			m := newMaxCut(b, n, randomGraph(seeded(1), n, 5*n), false, 32)
			benchmark(b, m.problem, m.improve(60))
		})
	}
}

func BenchmarkTorus(b *testing.B) {
	m := newMaxCut(b, 10_000, torus(100, 100), true, 24)
	benchmark(b, m.problem, m.improve(400))
}

func BenchmarkSmallBlocks(b *testing.B) {
	for _, count := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			p, x := manyBlocks(b, count)
			benchmark(b, p, x)
		})
	}
}
