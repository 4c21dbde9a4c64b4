package cpu

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// preferHugePages spares a large panel, whose rows are read at random, a
// page-table walk for each row.
func preferHugePages(data []float64) {
	const huge = 2 << 20
	if len(data) < 2*huge/8 {
		return
	}
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&data[0])), 8*len(data))
	bytes = bytes[-uintptr(unsafe.Pointer(&bytes[0]))%huge:]
	_ = unix.Madvise(bytes[:len(bytes)/huge*huge], unix.MADV_HUGEPAGE) // Only advice.
}
