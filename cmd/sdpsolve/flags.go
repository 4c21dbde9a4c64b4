package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"sdpsolve.dev/sdpsolve/solver"
)

// parsed is a flag that checks its value as it is read, before any long work.
type parsed[T any] struct {
	value *T
	// kind names the value in the help, where text is shown as the default.
	kind, text string
	parse      func(string) (T, error)
}

func (f *parsed[T]) String() string { return f.text }
func (f *parsed[T]) Type() string   { return f.kind }

func (f *parsed[T]) Set(text string) (err error) {
	f.text = text
	*f.value, err = f.parse(text)
	return err
}

// choice is a flag with a few values, whose default is what value holds now.
func choice[T ~string](value *T, choices ...T) *parsed[T] {
	names := make([]string, len(choices))
	for k, c := range choices {
		names[k] = string(c)
	}
	return &parsed[T]{value, strings.Join(names, "|"), string(*value), func(text string) (T, error) {
		if !slices.Contains(names, text) {
			return "", fmt.Errorf("choose from %s", strings.Join(names, ", "))
		}
		return T(text), nil
	}}
}

func count(value *int) *parsed[int] {
	return &parsed[int]{value: value, kind: "N", parse: func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < 0 {
			return 0, errors.New("give a whole number that is not negative")
		}
		return n, nil
	}}
}

func duration(value *time.Duration) *parsed[time.Duration] {
	return &parsed[time.Duration]{value: value, kind: "DURATION", parse: func(text string) (time.Duration, error) {
		d, err := time.ParseDuration(text)
		if err != nil && strings.Trim(text, "0123456789.") == "" {
			d, err = time.ParseDuration(text + "s")
		}
		if err != nil || d < 0 {
			return 0, errors.New("give a duration such as 90s, 5m or 1h30m")
		}
		return d, nil
	}}
}

// tolerance takes a positive number, and zero as solver.Off if that is allowed.
func tolerance(value *float64, canBeOff bool) *parsed[float64] {
	return &parsed[float64]{value: value, kind: "X", parse: func(text string) (float64, error) {
		v, err := strconv.ParseFloat(text, 64)
		switch {
		case err == nil && v == 0 && canBeOff:
			return solver.Off, nil
		case err == nil && v > 0 && !math.IsInf(v, 0):
			return v, nil
		}
		return 0, errors.New("give a positive number")
	}}
}

// toleranceFlags are --tol and the four flags that override it.
type toleranceFlags struct {
	all  float64
	each solver.Tolerances
}

func (t *toleranceFlags) register(cmd *cobra.Command, byDefault string) {
	f := cmd.Flags()
	f.Var(tolerance(&t.all, false), "tol", "tolerance of all four measures (default "+byDefault+")")
	f.Var(tolerance(&t.each.Primal, false), "tol-primal", "tolerance of the primal residual")
	f.Var(tolerance(&t.each.Dual, false), "tol-dual", "tolerance of the dual residual")
	f.Var(tolerance(&t.each.Gap, false), "tol-gap", "tolerance of the duality gap")
	f.Var(tolerance(&t.each.Objective, true), "tol-objective", "tolerance of the objective's error; 0 turns it off")
}

func (t *toleranceFlags) tolerances() solver.Tolerances {
	return solver.Tolerances{
		Primal:    cmp.Or(t.each.Primal, t.all),
		Dual:      cmp.Or(t.each.Dual, t.all),
		Gap:       cmp.Or(t.each.Gap, t.all),
		Objective: cmp.Or(t.each.Objective, t.all),
	}
}

// meshShape leaves the zero Mesh for auto.
func meshShape(value *solver.Mesh) *parsed[solver.Mesh] {
	return &parsed[solver.Mesh]{value: value, kind: "C,R,K|auto", parse: func(text string) (solver.Mesh, error) {
		if text == "auto" {
			return solver.Mesh{}, nil
		}
		var axes []int
		for field := range strings.SplitSeq(text, ",") {
			n, err := strconv.ParseUint(strings.TrimSpace(field), 10, 16)
			if err != nil {
				n = 0
			}
			axes = append(axes, int(n))
		}
		if len(axes) != 3 || slices.Contains(axes, 0) {
			return solver.Mesh{}, errors.New("give the members along the constraint, rank and cone axes, such as 1,4,1, or auto")
		}
		return solver.Mesh{Constraint: axes[0], Rank: axes[1], Cone: axes[2]}, nil
	}}
}

// arguments requires one argument for each name.
func arguments(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("%s is missing", names[len(args)])
		case len(args) > len(names):
			return fmt.Errorf("unexpected argument %q", args[len(names)])
		}
		return nil
	}
}
