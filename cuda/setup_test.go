//go:build cgo && linux

package cuda

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

func needEmulator(t *testing.T) {
	if os.Getenv("SDPSOLVE_EMULATOR") == "" {
		t.Skip("this needs the emulator or NVIDIA's tools: run make test-cuda")
	}
}

// isolated repeats the test in a new process with more environment, which the
// libraries read only once. It reports whether this is that process.
func isolated(t *testing.T, environment ...string) bool {
	const variable = "SDPSOLVE_ISOLATED_TEST"
	if os.Getenv(variable) != "" {
		return true
	}
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run", pattern, "-test.v", "-test.timeout", "3m")
	cmd.Env = append(append(os.Environ(), variable+"=1"), environment...)
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()) {
		t.Fatalf("%v\n%s", err, out)
	}
	return false
}
