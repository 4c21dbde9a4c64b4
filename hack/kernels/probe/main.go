// Command probe generates the loops with which the benchmarks find what the
// processor and its memory can do at best.
package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // Reads as assembly.
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // Reads as assembly.
	"github.com/mmcloughlin/avo/reg"
)

const (
	// chains of dependent multiply-adds are enough to fill two pipelines.
	chains      = 12
	vectorBytes = 32
	// unroll vectors of each array are moved at a time.
	unroll = 4
)

func main() {
	ConstraintExpr("!purego")
	multiplyAdd("fmaAVX2", reg.S256)
	multiplyAdd("fmaAVX512", reg.S512)
	stream("readAVX2", 2, 0)
	stream("copyAVX2", 1, 1)
	stream("addAVX2", 2, 1)
	Generate()
}

func vector(i int, size reg.Spec) reg.Register { return reg.Vector.Lookup(reg.Index(i), size) }

func loop(body func()) {
	count := Load(Param("count"), GP64())
	Label("loop")
	body()
	DECQ(count)
	JNZ(LabelRef("loop"))
	VZEROUPPER()
	RET()
}

func multiplyAdd(name string, size reg.Spec) {
	TEXT(name, NOSPLIT, "func(count int)")
	for i := range chains + 1 {
		VXORPD(vector(i, reg.S128), vector(i, reg.S128), vector(i, reg.S128))
	}
	loop(func() {
		for i := range chains {
			VFMADD231PD(vector(chains, size), vector(chains, size), vector(i, size))
		}
	})
}

// stream reads x, and y if there are two reads, and may write dst.
func stream(name string, reads, writes int) {
	TEXT(name, NOSPLIT, "func(dst, x, y *float64, count int)")
	Pragma("noescape")
	dst, x, y, at := Load(Param("dst"), GP64()), Load(Param("x"), GP64()), Load(Param("y"), GP64()), GP64()
	XORQ(at, at)
	loop(func() {
		for i := range unroll {
			v := vector(i, reg.S256)
			in := func(base reg.Register) Mem { return Mem{Base: base, Index: at, Scale: 1, Disp: i * vectorBytes} }
			VMOVUPD(in(x), v)
			if reads == 2 {
				VADDPD(in(y), v, v)
			}
			if writes == 1 {
				VMOVUPD(v, in(dst))
			}
		}
		ADDQ(U32(unroll*vectorBytes), at)
	})
}
