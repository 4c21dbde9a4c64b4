//go:build !cgo || !linux

package cuda

import (
	"context"
	"errors"

	"sdpsolve.dev/sdpsolve/internal/mesh"
)

var errAbsent = unavailable(errors.New("this sdpsolve was built for CPUs only: GPUs need the GPU image, or a Linux build with CGO_ENABLED=1"))

func usableModels(int) ([]string, error) { return nil, errAbsent }

type runtime struct{ placement }

func (*runtime) Run(context.Context, mesh.Shape, int, func(mesh.Member) error) error {
	return errAbsent
}
