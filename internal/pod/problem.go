package pod

import (
	"context"
	"fmt"
	"io"
	"strings"

	"sdpsolve.dev/sdpsolve/api/v1alpha1"
	"sdpsolve.dev/sdpsolve/internal/generate"
	"sdpsolve.dev/sdpsolve/internal/storage"
	"sdpsolve.dev/sdpsolve/solver/format"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// Opener reads the file at a location.
type Opener func(context.Context, storage.Location) (io.ReadCloser, error)

// Load reads or generates the problem, whose parsed URI is from, and checks its digest.
func Load(ctx context.Context, spec *v1alpha1.Problem, from storage.Location, open Opener) (*sdp.Problem, error) {
	problem, err := read(ctx, spec, from, open)
	if err != nil {
		return nil, err
	}
	if spec.SHA256 != "" && !strings.EqualFold(spec.SHA256, problem.SHA256) {
		return nil, invalidError{fmt.Errorf("%s has the SHA-256 %s, but spec.problem.sha256 is %s", from, problem.SHA256, spec.SHA256)}
	}
	return problem, nil
}

func read(ctx context.Context, spec *v1alpha1.Problem, from storage.Location, open Opener) (*sdp.Problem, error) {
	if from.Scheme == storage.Generate {
		problem, err := generate.FromURI(spec.URI)
		if err != nil {
			return nil, invalidError{err}
		}
		return problem, nil
	}
	file, err := open(ctx, from)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	opts := format.Options{Relax: spec.Relax, Duplicates: format.Duplicates(spec.Duplicates), FirstLine: format.FirstLine(spec.FirstLine)}
	if spec.Format != "auto" {
		opts.Format = format.Format(spec.Format)
	}
	return format.Read(file, from.String(), opts)
}
