//go:build unix && mpi

package launch

import "testing"

func init() { launchers["mpirun"] = byMPIRun }

func TestMPIRunWithProcessesIsRefused(t *testing.T) {
	line := byMPIRun(t, 2)
	line[len(line)-1] = "2"
	start(t, line, "input", nil, "problem").fails(t, "leave out --processes")
}
