package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"sdpsolve.dev/sdpsolve/internal/generate"
	"sdpsolve.dev/sdpsolve/solver/format"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

const problemHelp = `PROBLEM is a sparse SDPA file, plain or gzipped; - for standard input; or a URI
such as 'generate:maxcut?n=1000'.`

func registerFormatFlags(cmd *cobra.Command, opts *format.Options) {
	f := cmd.Flags()
	f.Var(choice(new("auto"), "auto", "sdpa"), "format", "format of the problem")
	f.BoolVar(&opts.Relax, "relax", false, "drop integer and rank-one markers")
	f.Var(choice(&opts.Duplicates, format.Sum, format.Last), "duplicates", "how to read an entry that is given twice (default: refuse)")
}

// loadProblem reads a path, standard input for "-", or a generate: URI.
func loadProblem(cmd *cobra.Command, source string, opts format.Options) (*sdp.Problem, error) {
	return unlessInterrupted(cmd.Context(), func() (*sdp.Problem, error) {
		switch {
		case source == "-":
			return format.Read(cmd.InOrStdin(), "standard input", opts)
		case generate.IsURI(source):
			p, err := generate.FromURI(source)
			return p, badInput(err)
		}
		info, err := os.Stat(source)
		switch {
		case err != nil && strings.Contains(source, "://"):
			return nil, badInput(fmt.Errorf("%s: give a local file, or pipe the problem to standard input and give -", source))
		case err == nil && info.IsDir():
			return nil, badInput(fmt.Errorf("%s is a folder, not a problem file", source))
		}
		f, err := os.Open(source)
		if err != nil {
			return nil, badInput(err)
		}
		defer f.Close()
		return format.Read(f, source, opts)
	})
}

var errInterrupted = errors.New("interrupted")

// unlessInterrupted abandons work that cannot be cancelled, such as a read of
// a pipe, when ctx ends. The process is then about to exit.
func unlessInterrupted[T any](ctx context.Context, work func() (T, error)) (T, error) {
	var (
		value, none T
		err         error
	)
	done := make(chan struct{})
	go func() {
		defer close(done)
		value, err = work()
	}()
	select {
	case <-done:
		return value, err
	case <-ctx.Done():
		return none, errInterrupted
	}
}
