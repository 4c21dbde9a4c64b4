//go:build linux

package main

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"time"

	"sdpsolve.dev/sdpsolve/hack/bench/probe"
	"sdpsolve.dev/sdpsolve/internal/device"
	"sdpsolve.dev/sdpsolve/internal/device/cpu"
)

const (
	// defaultMiB puts each array far beyond the caches.
	defaultMiB = 256
	// The sparse kernels work on a random matrix with this many entries a row.
	panelWidth, degree = 32, 10
	// cachedRows of a panel fit in a second-level cache.
	cachedRows = 1024
	fmaRounds  = 2_000_000
)

// memory is the arrays that the probes and the kernels both work on.
type memory struct {
	threads   int
	dev       *cpu.Device
	dst, x, y device.Vec
}

func newMemory(threads, mebibytes int) memory {
	dev, n := cpu.NewWith(1, cpu.Kernels()[0]), max(mebibytes, 1)<<17
	m := memory{threads, dev, dev.Alloc(n), dev.Alloc(n), dev.Alloc(n)}
	for _, v := range []device.Vec{m.dst, m.x, m.y} {
		data := dev.Host(v)
		for i := range data {
			data[i] = 1 + float64(i%7)
		}
	}
	return m
}

// fastest returns the least seconds of a few calls, or of as many as fit in a moment.
func fastest(call func()) float64 {
	least := math.Inf(1)
	for i, start := 0, time.Now(); i < repeats || time.Since(start) < 100*time.Millisecond; i++ {
		began := time.Now()
		call()
		least = min(least, time.Since(began).Seconds())
	}
	return least
}

func (m memory) onEachThread(do func(thread int)) float64 {
	return fastest(func() {
		var all sync.WaitGroup
		for t := range m.threads {
			all.Go(func() { do(t) })
		}
		all.Wait()
	})
}

// bandwidth is the bytes a second of a bare loop that reads and writes that many arrays.
func (m memory) bandwidth(reads, writes int) float64 {
	stream := probe.Stream.Add
	if writes == 0 {
		stream = probe.Stream.Read
	} else if reads == 1 {
		stream = probe.Stream.Copy
	}
	n := m.x.Len / m.threads / probe.Stride * probe.Stride
	return float64(8*n*m.threads*(reads+writes)) / m.onEachThread(func(t int) {
		part := func(v device.Vec) []float64 { return m.dev.Host(v.Slice(t*n, (t+1)*n)) }
		stream(part(m.dst), part(m.x), part(m.y))
	})
}

// peak is the flops a second of a kernel set's instructions, or NaN if it has no probe.
func (m memory) peak(set string) float64 {
	loop := probe.FMA[set]
	if loop == nil {
		return math.NaN()
	}
	return float64(m.threads) * fmaRounds * loop(1) / m.onEachThread(func(int) { loop(fmaRounds) })
}

// kernel is one call, the least that it must move and compute, and the bare loop most like it.
type kernel struct {
	name          string
	bytes, flops  int
	reads, writes int
	call          func(d *cpu.Device)
}

func (m memory) streaming() []kernel {
	n, rows := m.x.Len, m.x.Len/panelWidth
	both, out := []device.Vec{m.x, m.y}, make([]float64, 1)
	return []kernel{
		{"Combine", 24 * n, 3 * n, 2, 1, func(d *cpu.Device) { d.Combine(m.dst, []float64{2, 3}, both) }},
		{"Dots", 16 * n, 2 * n, 2, 0, func(d *cpu.Device) { d.Dots(out, both[:1], both[1:]) }},
		{"Divide", 24 * n, n, 2, 1, func(d *cpu.Device) { d.Divide(m.dst, m.x, m.y) }},
		{"RowDots", 16*n + 8*rows, 2 * n, 2, 0, func(d *cpu.Device) { d.RowDots(m.dst.Slice(0, rows), m.x, m.y, panelWidth) }},
		{"ScaleRows", 16*n + 8*rows, n, 1, 1, func(d *cpu.Device) { d.ScaleRows(m.dst, m.y.Slice(0, rows), m.x, panelWidth) }},
	}
}

// sparse counts a panel's row as moved each time that an entry refers to it.
func (m memory) sparse(rows int, suffix string) []kernel {
	entries, n := rows*degree, rows*panelWidth
	start, col := make([]int32, rows+1), make([]int32, entries)
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range rows {
		start[i+1] = start[i] + degree
		row := col[start[i]:start[i+1]]
		for e := range row {
			row[e] = int32(rng.IntN(rows))
		}
		slices.Sort(row)
	}
	pattern, values := m.dev.NewPattern(start, col), m.y.Slice(0, entries)
	dst, f, dir := m.dst.Slice(0, n), m.x.Slice(0, n), m.y.Slice(0, n)
	cross, square := m.dst.Slice(0, entries), m.dst.Slice(entries, 2*entries)
	const row = 8 * panelWidth
	return []kernel{
		{"Product" + suffix, entries*(12+row) + rows*row, 2 * entries * panelWidth, 2, 0,
			func(d *cpu.Device) { d.Product(dst, 1, pattern, values, f, panelWidth, 0) }},
		{"Sample" + suffix, entries*(20+2*row) + 2*rows*row, 6 * entries * panelWidth, 2, 0,
			func(d *cpu.Device) { d.Sample(cross, square, pattern, f, dir, panelWidth) }},
		{"Relax" + suffix, entries*(12+row) + 2*rows*row, 2*entries*panelWidth + 7*n, 2, 0,
			func(d *cpu.Device) { d.Relax(dst, pattern, values, f, panelWidth, 0.5) }},
	}
}

func kernels(flags *flag.FlagSet) runFunc {
	size := flags.Int("mib", defaultMiB, "size of each array")
	threads := flags.Int("threads", runtime.NumCPU(), "threads of the kernels and the probes")
	return func(ctx context.Context, b *bench, args []string) error {
		m := newMemory(max(*threads, 1), *size)
		sets, peaks := cpu.Kernels(), map[string]float64{}
		for _, set := range sets {
			peaks[set] = m.peak(set)
		}
		t := streamed(append([]string{"kernel", "bare loop, GB/s"}, sets...)...)
		// each adds a row of a kernel's seconds in every set, as cell puts them.
		each := func(k kernel, beside string, cell func(set string, seconds float64) string) {
			row := []string{k.name, beside}
			for _, set := range sets {
				d := cpu.NewWith(m.threads, set)
				row = append(row, cell(set, fastest(func() { k.call(d) })))
				d.Close()
			}
			t.add(row...)
		}
		for _, k := range slices.Concat(m.streaming(), m.sparse(m.x.Len/panelWidth, "")) {
			if matches(args, k.name) && ctx.Err() == nil {
				bare := m.bandwidth(k.reads, k.writes)
				each(k, figure(bare/1e9), func(_ string, seconds float64) string { return share(float64(k.bytes)/seconds, bare, "GB/s") })
			}
		}
		for _, k := range m.sparse(cachedRows, ", in cache") {
			if matches(args, k.name) && ctx.Err() == nil {
				each(k, "–", func(set string, seconds float64) string {
					return share(float64(k.flops)/seconds, peaks[set], "Gflop/s")
				})
			}
		}
		row := []string{"FMA peak", "–"}
		for _, set := range sets {
			row = append(row, share(peaks[set], math.NaN(), "Gflop/s"))
		}
		t.add(row...)
		t.write(b.out)
		fmt.Fprintf(b.out, "\n%s Threads: %d. Arrays: %d MiB each.\n", b.machine(), m.threads, *size)
		return nil
	}
}

// share gives a rate, and its part of the best possible if that is known.
func share(rate, best float64, unit string) string {
	if math.IsNaN(rate) {
		return "–"
	}
	cell := figure(rate/1e9) + " " + unit
	if !math.IsNaN(best) {
		cell += " (" + strconv.Itoa(int(math.Round(100*rate/best))) + "%)"
	}
	return cell
}
