//go:build !cgo || !linux

package cuda

import (
	"errors"
	"strings"
	"testing"

	"sdpsolve.dev/sdpsolve/internal/mesh"
)

func TestABuildWithoutCgoSaysSo(t *testing.T) {
	_, listing := Devices(1)
	running := Runtime(nil).Run(t.Context(), mesh.Shape{Constraint: 1, Rank: 1, Cone: 1}, 1, func(mesh.Member) error { return nil })
	for _, err := range []error{listing, running} {
		if !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "CGO_ENABLED=1") {
			t.Errorf("got %v", err)
		}
	}
}
