//go:build !linux

package solver

func physicalMemory() int64 { return assumedMemory }
