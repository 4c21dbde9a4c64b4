//go:build cgo && linux

// Package counters reads the emulator's counters, for tests.
package counters

/*
#include <stdlib.h>

#define FUNCTIONS(X)                                                     \
  X(long long, cuemuCounter, (int device, const char *name), (device, name)) \
  X(void, cuemuCountSectors, (int on), (on))
#include "../library/table.h"
*/
import "C"

import (
	"sync"
	"unsafe"

	"sdpsolve.dev/sdpsolve/cuda/internal/library"
)

var load = sync.OnceFunc(func() {
	if err := library.Load("libcuda.so.1", C.GoString(C.symbols()), unsafe.Slice(C.table(), C.slot_count)); err != nil {
		panic(err)
	}
})

// Read returns a counter of a device. It panics if there is no such, or no emulator.
func Read(device int, name string) int {
	load()
	text := C.CString(name)
	defer C.free(unsafe.Pointer(text))
	n := C.call_cuemuCounter(C.int(device), text)
	if n < 0 {
		panic("the emulator has no counter " + name)
	}
	return int(n)
}

// Sectors returns the 32-byte sectors that device 0's warps ask for during f, which must wait for its work.
func Sectors(f func()) int {
	before := Read(0, "sectors")
	C.call_cuemuCountSectors(1)
	defer C.call_cuemuCountSectors(0)
	f()
	return Read(0, "sectors") - before
}
