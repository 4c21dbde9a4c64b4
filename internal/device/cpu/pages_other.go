//go:build !linux

package cpu

func preferHugePages([]float64) {}
