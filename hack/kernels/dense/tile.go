package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // Reads as assembly.
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // Reads as assembly.
	"github.com/mmcloughlin/avo/reg"
)

const tileRows = 6

// isa is an instruction set. Register 0 holds a broadcast and 1 the mask. A row
// of the right factor follows, and then the sums.
type isa struct {
	name  string
	lanes int
	// vectors is the most in a row of a tile.
	vectors int
}

var (
	avx2   = isa{name: "avx2", lanes: 4, vectors: 2}
	avx512 = isa{name: "avx512", lanes: 8, vectors: 4}
)

func (s isa) v(i int) reg.Register {
	if s.lanes == 8 {
		return zmm(i)
	}
	return ymm(i)
}

func (s isa) operand(t int) reg.Register { return s.v(2 + t) }
func (s isa) sum(i, t int) reg.Register  { return s.v(2 + (1+i)*s.vectors + t) }

func (s isa) at(base reg.Register, t int) Mem { return Mem{Base: base, Disp: 8 * s.lanes * t} }

// prepare loads the mask of a row's last vector, and clears the sums.
func (s isa) prepare(rows, vectors int) {
	VMOVUPD(Mem{Base: arg("mask")}, s.v(1))
	if s.lanes == 8 {
		VPTESTMQ(s.v(1), s.v(1), reg.K1)
	}
	for i := range rows {
		for t := range vectors {
			VXORPD(s.sum(i, t), s.sum(i, t), s.sum(i, t))
		}
	}
}

// loadRow loads the operand registers.
func (s isa) loadRow(base reg.Register, vectors int) {
	last := vectors - 1
	for t := range last {
		VMOVUPD(s.at(base, t), s.operand(t))
	}
	if s.lanes == 8 {
		VMOVUPD_Z(s.at(base, last), reg.K1, s.operand(last))
	} else {
		VMASKMOVPD(s.at(base, last), s.v(1), s.operand(last))
	}
}

// storeRow stores row i of the sums.
func (s isa) storeRow(base reg.Register, i, vectors int) {
	last := vectors - 1
	for t := range last {
		VMOVUPD(s.sum(i, t), s.at(base, t))
	}
	if s.lanes == 8 {
		VMOVUPD(s.sum(i, last), reg.K1, s.at(base, last))
	} else {
		VMASKMOVPD(s.sum(i, last), s.v(1), s.at(base, last))
	}
}

// accumulate adds register 0 times the operand to row i of the sums.
func (s isa) accumulate(i, vectors int) {
	for t := range vectors {
		VFMADD231PD(s.operand(t), s.v(0), s.sum(i, t))
	}
}

// broadcast fills a register with a parameter.
func broadcast(name string, to reg.Register) {
	address, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	VBROADCASTSD(address.Addr, to)
}

func (s isa) tile(rows, vectors int) string {
	name := begin(fmt.Sprintf("%sTile%dx%d", s.name, rows, vectors),
		"func(c, a, b *float64, mask *int64, k, cRow, aRow, aCol, bRow int, alpha, beta float64, keep int)")
	s.prepare(rows, vectors)
	c, b, k := arg("c"), arg("b"), arg("k")
	cRow, aRow, aCol, bRow := stride("cRow"), stride("aRow"), stride("aCol"), stride("bRow")
	// Each pointer reaches three rows of a.
	a := []reg.Register{arg("a")}
	if rows > 3 {
		a = append(a, GP64())
		LEAQ(Mem{Base: a[0], Index: aRow, Scale: 2}, a[1])
		ADDQ(aRow, a[1])
	}
	ahead := GP64()
	MOVQ(c, ahead)
	for range rows {
		for offset := 0; offset <= 8*s.lanes*vectors; offset += 64 {
			PREFETCHT0(Mem{Base: ahead, Disp: offset})
		}
		ADDQ(cRow, ahead)
	}
	repeat("depth", k, func() {
		s.loadRow(b, vectors)
		for i := range rows {
			element := Mem{Base: a[i/3]}
			if i%3 > 0 {
				element = element.Idx(aRow, uint8(i%3)) //nolint:gosec // One or two.
			}
			VBROADCASTSD(element, s.v(0))
			s.accumulate(i, vectors)
		}
		for _, pointer := range a {
			ADDQ(aCol, pointer)
		}
		ADDQ(bRow, b)
	})

	broadcast("alpha", s.v(0))
	for i := range rows {
		for t := range vectors {
			VMULPD(s.v(0), s.sum(i, t), s.sum(i, t))
		}
	}
	keep := arg("keep")
	TESTQ(keep, keep)
	JZ(LabelRef("store"))
	broadcast("beta", s.v(0))
	MOVQ(c, ahead)
	for i := range rows {
		s.loadRow(ahead, vectors)
		s.accumulate(i, vectors)
		ADDQ(cRow, ahead)
	}
	Label("store")
	for i := range rows {
		s.storeRow(c, i, vectors)
		ADDQ(cRow, c)
	}
	end()
	return name
}

func (s isa) combine(vectors int) string {
	name := begin(fmt.Sprintf("%sCombine%d", s.name, vectors),
		"func(dst, b, weight *float64, index *int32, mask *int64, k, bRow int)")
	s.prepare(1, vectors)
	b, weight, index, bRow, row := arg("b"), arg("weight"), arg("index"), stride("bRow"), GP64()
	repeat("term", arg("k"), func() {
		MOVLQSX(Mem{Base: index}, row)
		IMULQ(bRow, row)
		ADDQ(b, row)
		s.loadRow(row, vectors)
		VBROADCASTSD(Mem{Base: weight}, s.v(0))
		s.accumulate(0, vectors)
		ADDQ(U8(4), index)
		ADDQ(U8(8), weight)
	})
	s.storeRow(arg("dst"), 0, vectors)
	end()
	return name
}
