// Command sastop tunes the parameters of a noisy simulation, survives crashes, and
// stops when it can say how good the answer is. docs/cli.md is its reference.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/starter"
)

const (
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// app is what the commands share.
type app struct {
	stdout io.Writer
	// meter is standard error. It keeps notes and logs clear of the progress line.
	meter *display.Meter

	location
	json, verbose bool

	// begun is set once the command line has been accepted.
	begun bool
	// ctx ends at the first Ctrl-C after listen.
	ctx context.Context
	// farewell is what to say after a Ctrl-C.
	farewell string
}

func main() {
	a := &app{stdout: os.Stdout, meter: display.NewMeter(os.Stderr), ctx: context.Background(), farewell: "Interrupted."}
	command, err := a.root().ExecuteC()
	a.meter.Clear()
	os.Exit(a.exit(command, err))
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "sastop",
		Short: "Tune a noisy simulation, survive crashes, and stop with a claim",
		Long: `sastop tunes the parameters of a noisy simulation for as long as it takes,
survives crashes, and stops when it can say how good the answer is.

Results go to standard output, progress and logs to standard error. The exit
code is 0 if the run ended, 2 for bad input, 1 for a failure and 130 for Ctrl-C.`,
		Example: `  echo 'problem: airline' | sastop run -
  sastop run queue.yaml -- python3 sim.py
  sastop status`,
		Version:          version(),
		SilenceErrors:    true,
		SilenceUsage:     true,
		PersistentPreRun: func(*cobra.Command, []string) { a.begun = true },
	}
	cobra.EnableCommandSorting = false
	root.AddCommand(a.runCommand(), a.studyCommand(), a.workerCommand(), a.startCommand(), a.statusCommand(),
		a.pauseCommand(), a.resumeCommand(), a.stopCommand(), a.adjustCommand(),
		a.resultCommand(), a.checkpointCommand(), a.reportCommand(), a.versionCommand())
	a.bindLocation(root.PersistentFlags())
	root.PersistentFlags().BoolVarP(&a.verbose, "verbose", "v", false, "show all logs")
	return root
}

// listen makes a first Ctrl-C or SIGTERM end a.ctx, and a second the process.
// Commands call it once they have read their input, which may be a terminal.
func (a *app) listen() context.Context {
	ctx, cancel := context.WithCancel(a.ctx)
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		cancel()
		// Wrappers such as timeout(1) signal the process and then its group.
		echo := time.Now().Add(100 * time.Millisecond)
		for range signals {
			if time.Now().After(echo) {
				os.Exit(exitInterrupted)
			}
		}
	}()
	a.ctx = ctx
	return ctx
}

func (a *app) exit(command *cobra.Command, err error) int {
	switch {
	case err == nil:
		return 0
	case a.ctx.Err() != nil:
		a.say("%s", a.farewell)
		return exitInterrupted
	}
	a.say("sastop: %v", err)
	switch {
	case !a.begun:
		a.say("See `%s --help`.", command.CommandPath())
		return exitBadInput
	case errors.Is(err, sastop.ErrSpec), errors.Is(err, sastop.ErrCheckpoint), errors.Is(err, starter.ErrNotFound):
		return exitBadInput
	}
	return exitFailed
}

// say writes a line to standard error.
func (a *app) say(format string, args ...any) { _, _ = fmt.Fprintf(a.meter, format+"\n", args...) }

// badInput is an error that exits with 2.
func badInput(format string, args ...any) error {
	return protocol.AsBadSpec(fmt.Errorf(format, args...))
}
