// Command sdpsolve solves semidefinite programs and checks their solutions.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

func main() {
	paceCollector()
	os.Exit(execute())
}

func execute() int {
	root := &cobra.Command{
		Use:   "sdpsolve",
		Short: "Solve large semidefinite programs, with a certificate",
		Long: `Solve large semidefinite programs, with a certificate.

Exit codes: 0 Optimal, 2 bad input or usage, 3 infeasible, 4 no answer (or, from
verify, a false claim), 1 any other failure.`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(newSolveCommand(), newRunCommand(), newVerifyCommand(), newReportCommand(), newInspectCommand(), newGenerateCommand(), newConvertCommand(), newSelftestCommand(), newVersionCommand(), newPodCommand(), newVolumeCommand())
	// An error from before this hook is cobra's, about the command line.
	understood := false
	root.PersistentPreRun = func(*cobra.Command, []string) { understood = true }

	cmd, err := root.ExecuteContextC(interruptible())
	if err == nil {
		return 0
	}
	if !understood {
		err = badInput(fmt.Errorf("%w\nSee '%s --help'", err, cmd.CommandPath()))
	}
	if code, ok := errors.AsType[exitError](err); ok {
		return int(code)
	}
	fmt.Fprintln(os.Stderr, "sdpsolve:", err)
	return exitCode(err)
}

// interruptible returns a context that SIGINT or SIGTERM ends. A later signal
// ends the process, but not one that follows at once: timeout(1) and some
// shells deliver the same request twice.
func interruptible() context.Context {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, stop) })
	return ctx
}
