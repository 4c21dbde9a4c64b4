package main

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/spf13/cobra"

	"sdpsolve.dev/sdpsolve/internal/atomicfile"
	"sdpsolve.dev/sdpsolve/internal/generate"
	"sdpsolve.dev/sdpsolve/solver/format"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

func newGenerateCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "generate URI",
		Short: "Write a seeded test problem as a sparse SDPA file",
		Long: `Write a seeded test problem as a sparse SDPA file. Name it by a family and its
flags, or by a URI, which solve also takes in place of a file.`,
		Example: `  sdpsolve generate maxcut --n 100000 --graph powerlaw --out cut.dat-s.gz
  sdpsolve generate 'generate:control?stages=50' > control.dat-s`,
		Args: arguments("a family or a URI"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return writeGenerated(cmd, generate.Scheme+strings.TrimPrefix(args[0], generate.Scheme), out)
		},
	}
	cmd.PersistentFlags().StringVarP(&out, "out", "o", "-", "write to `FILE`, gzipped if it ends in .gz; - is standard output")
	for _, family := range generate.Families() {
		values := url.Values{}
		sub := &cobra.Command{
			Use:   family.Name,
			Short: family.Summary,
			Args:  arguments(),
			RunE: func(cmd *cobra.Command, _ []string) error {
				return writeGenerated(cmd, generate.Scheme+family.Name+"?"+values.Encode(), out)
			},
		}
		for _, p := range family.Parameters {
			values.Set(p.Name, p.Default)
			sub.Flags().StringVar(&values[p.Name][0], p.Name, p.Default, p.Usage)
		}
		cmd.AddCommand(sub)
	}
	return cmd
}

func writeGenerated(cmd *cobra.Command, uri, out string) error {
	spec, err := generate.Parse(uri)
	if err != nil {
		return badInput(err)
	}
	if out != "-" {
		if err := atomicfile.Probe(out); err != nil {
			return badInput(err)
		}
	}
	ctx := cmd.Context()
	problem, err := unlessInterrupted(ctx, func() (*sdp.Problem, error) { return spec.Problem(), nil })
	if err != nil {
		return err
	}
	write := func(w io.Writer) error {
		if _, err := fmt.Fprintf(w, "\" %s\n", spec); err != nil {
			return err
		}
		return format.WriteSDPA(interruptibleWriter{ctx, w}, problem)
	}
	switch {
	case out == "-":
		return write(cmd.OutOrStdout())
	case !strings.HasSuffix(out, ".gz"):
		return atomicfile.Write(out, write)
	}
	return atomicfile.Write(out, func(w io.Writer) error {
		z := gzip.NewWriter(w)
		if err := write(z); err != nil {
			return err
		}
		return z.Close()
	})
}

// interruptibleWriter fails once ctx ends, so that a partial file is cleared away.
type interruptibleWriter struct {
	ctx context.Context
	io.Writer
}

func (w interruptibleWriter) Write(p []byte) (int, error) {
	if w.ctx.Err() != nil {
		return 0, errInterrupted
	}
	return w.Writer.Write(p)
}
