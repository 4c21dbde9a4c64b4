// Command kubectl-sdpsolve is a kubectl plugin that submits solves, follows them and fetches their results.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	_ "k8s.io/client-go/plugin/pkg/client/auth" // The kubeconfigs that kubectl takes.

	"sdpsolve.dev/sdpsolve/solver"
)

// version is set by the linker.
var version = "(devel)"

// The exit codes are those of sdpsolve.
const (
	exitFailure    = 1
	exitBadInput   = 2
	exitInfeasible = 3
	exitUnproven   = 4
)

type exitError struct {
	code int
	error
}

func (e exitError) Unwrap() error { return e.error }

func badInput(format string, args ...any) error {
	return exitError{exitBadInput, fmt.Errorf(format, args...)}
}

// statusError is nil for Optimal alone.
func statusError(status solver.Status) error {
	if status == solver.Optimal {
		return nil
	}
	code := exitUnproven
	if status.Infeasible() {
		code = exitInfeasible
	}
	return exitError{code, fmt.Errorf("the result is %s", status)}
}

func main() {
	args := os.Args[1:]
	// kubectl completes a plugin's arguments by running a program of this name.
	if strings.HasPrefix(filepath.Base(os.Args[0]), "kubectl_complete-") {
		args = append([]string{cobra.ShellCompRequestCmd}, args...)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal leaves time to clear up, and a second ends the process.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, newRoot(), args))
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "kubectl-sdpsolve",
		Short: "Solve semidefinite programs on a cluster",
		Long: `Solve semidefinite programs on a cluster.

Exit codes: 0 Optimal, 2 bad input or usage, 3 infeasible, 4 no answer or a false
claim, 1 any other failure.`,
		Version:           version,
		Annotations:       map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl sdpsolve"},
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		SilenceErrors:     true,
		SilenceUsage:      true,
	}
	flags := genericclioptions.NewConfigFlags(true)
	flags.AddFlags(root.PersistentFlags())
	completeClusterFlags(root, flags)
	root.AddCommand(newSubmitCommand(flags), newWatchCommand(flags), newLogsCommand(flags), newFetchCommand(flags))
	return root
}

func execute(ctx context.Context, root *cobra.Command, args []string) int {
	// An error from before this hook is cobra's, about the command line.
	understood := false
	root.PersistentPreRun = func(*cobra.Command, []string) { understood = true }
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if !understood {
		err = badInput("%w\nSee '%s --help'", err, cmd.CommandPath())
	}
	fmt.Fprintln(root.ErrOrStderr(), "error:", err)
	if exit, ok := errors.AsType[exitError](err); ok {
		return exit.code
	}
	return exitFailure
}
