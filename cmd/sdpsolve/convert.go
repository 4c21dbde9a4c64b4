package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"sdpsolve.dev/sdpsolve/solver/format"
	"sdpsolve.dev/sdpsolve/solver/sdp"
)

func newConvertCommand() *cobra.Command {
	var (
		reading format.Options
		out     string
	)
	cmd := &cobra.Command{
		Use:   "convert PROBLEM",
		Short: "Write a problem as a sparse SDPA file",
		Long: `Write a problem as a sparse SDPA file. That format always maximises, so the
optimum of a minimisation changes its sign, and a comment in the file says so.

` + problemHelp,
		Example: "  sdpsolve convert problem.mat --out problem.dat-s.gz",
		Args:    arguments("PROBLEM"),
		RunE: func(cmd *cobra.Command, args []string) error {
			return writeSDPA(cmd, out, func() (*sdp.Problem, string, error) {
				p, err := loadProblem(cmd, args[0], reading)
				if err != nil {
					return nil, "", err
				}
				comment := "The optimum is that of the source."
				if !p.NegateObjective {
					comment = "The optimum is minus that of the source, as SDPA maximises."
					fmt.Fprintln(cmd.ErrOrStderr(), comment)
				}
				return withoutOffset(p), comment, nil
			})
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(&out, "out", "o", "-", sdpaOutHelp)
	registerFormatFlags(cmd, &reading)
	return cmd
}

// withoutOffset makes the offset the cost of a new scalar, which a new constraint holds at one.
func withoutOffset(p *sdp.Problem) *sdp.Problem {
	if p.Offset == 0 {
		return p
	}
	q, cost := *p, p.Offset
	if p.NegateObjective {
		cost = -cost
	}
	one := sdp.Block{Kind: sdp.Nonnegative, Size: 1, Entries: []sdp.Entry{{Row: sdp.Cost, Value: cost}, {Row: int32(len(p.B)), Value: 1}}}
	q.Blocks, q.B, q.Offset = append(slices.Clip(p.Blocks), one), append(slices.Clip(p.B), 1), 0
	return &q
}
