package format

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"sdpsolve.dev/sdpsolve/solver/sdp"
)

func written(tb testing.TB, p *sdp.Problem) string {
	tb.Helper()
	var text strings.Builder
	if err := WriteSDPA(&text, p); err != nil {
		tb.Fatal(err)
	}
	return text.String()
}

func TestWriteIsInTheUsualOrder(t *testing.T) {
	p := sampleProblem()
	if got, want := written(t, p), sample; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if !sameProblem(p, sampleProblem()) {
		t.Error("writing changed the problem")
	}
}

func TestWriteReadsBackToTheSameBits(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	_, p := randomFile(rng, 40, 5, 30, 8000)
	for _, block := range p.Blocks {
		for k := range block.Entries {
			block.Entries[k].Value = math.Ldexp(rng.NormFloat64(), rng.IntN(200)-100)
		}
	}
	want, err := p.Canonical()
	if err != nil {
		t.Fatal(err)
	}
	got, err := Read(strings.NewReader(written(t, want)), "f", Options{})
	if err != nil || !sameProblem(got, want) {
		t.Errorf("the problems differ (%v)", err)
	}
}

func TestWriteSplitsFreeScalars(t *testing.T) {
	p := &sdp.Problem{B: []float64{5}, Blocks: []sdp.Block{{Kind: sdp.Free, Size: 2, Entries: []sdp.Entry{
		{Row: sdp.Cost, Value: 3}, {Row: 0, I: 1, J: 1, Value: 2},
	}}}}
	if got, want := written(t, p), "1\n1\n-4\n5\n0 1 1 1 -3\n0 1 3 3 3\n1 1 2 2 2\n1 1 4 4 -2\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestWriteRefusesAnOffset(t *testing.T) {
	p := sampleProblem()
	p.Offset = 1
	if err := WriteSDPA(new(strings.Builder), p); err == nil {
		t.Error("the offset was dropped in silence")
	}
}
