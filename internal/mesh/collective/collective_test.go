package collective

import (
	"math/bits"
	"testing"

	"sdpsolve.dev/sdpsolve/internal/mesh"
)

// meter carries nothing. The transports' tests check the values.
type meter struct{ rounds, sent, longest int }

func (m *meter) Exchange(out, _ []Transfer) {
	m.rounds++
	for _, t := range out {
		m.sent += len(t.Data)
		m.longest = max(m.longest, len(t.Data))
	}
}

func measure(p, n int, over mesh.Axes) meter {
	var m meter
	New(mesh.Shape{Constraint: 1, Rank: p, Cone: 1}, p/2, nil, &m).SumHost(over, make([]float64, n))
	return m
}

func TestCosts(t *testing.T) {
	if pair := measure(2, pieceLength, mesh.Rank); pair.rounds != 1 {
		t.Errorf("two members take %d rounds for one piece", pair.rounds)
	}
	for _, p := range []int{1, 2, 3, 4, 5, 7, 8, 13, 64} {
		if got, want := measure(p, 10, mesh.Rank).rounds, bits.Len(uint(p-1)); got != want {
			t.Errorf("%d members take %d rounds for a short vector, want %d", p, got, want)
		}
		const n = 1_000_003
		long := measure(p, n, mesh.Rank)
		if least := 2 * (p - 1) * n / p; long.sent > least+least/1000 || long.longest > pieceLength {
			t.Errorf("%d members: %+v for a long vector, of which %d must be sent", p, long, least)
		}
		if measure(p, 0, mesh.Rank).rounds+measure(p, 10, mesh.Cone).rounds != 0 {
			t.Errorf("%d members: an empty vector or a group of one sent a message", p)
		}
	}
}
