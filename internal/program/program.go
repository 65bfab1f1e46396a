// Package program measures an objective by running another program.
//
// A long-lived program reads one request a line and answers one line, in the
// forms of package wire. If an argument holds {seed} or a parameter's {name},
// the program is instead started for each measurement, and its last answer
// counts. Either way, lines that are not answers are taken for logs.
package program

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unique"

	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

// Program is a command and its running processes, one for each measurement in
// flight. It is safe for concurrent use.
type Program struct {
	command []string
	pool    pool
	doubt   doubt
}

// New checks that the command can be run, and starts nothing. There is no shell.
func New(command []string) (*Program, error) {
	if len(command) == 0 || command[0] == "" {
		return nil, errors.New("the program's command is empty")
	}
	path, err := findExecutable(command[0])
	if err != nil {
		return nil, err
	}
	return &Program{command: slices.Clone(command), pool: pool{path: path, sweepEvery: sweepEvery}}, nil
}

// Close ends every process, and waits for that. An idle one has two seconds to
// exit at the end of its input. Measurements in flight fail, as do later ones.
func (p *Program) Close() { p.pool.close() }

// job is a program as one spec uses it.
type job struct {
	*Program
	gradient  bool
	arguments arguments
	format    wire.Format
	// kind keeps specs with other names or options off a process, since a
	// program may well read those from its first request only.
	kind unique.Handle[string]
}

// Problem is a sastop.Problem. Its objective makes one attempt at a
// measurement, for as long as the context lasts.
func (p *Program) Problem(spec sastop.Spec) (sastop.Objective, error) {
	j, err := p.newJob(spec)
	if err != nil {
		return sastop.Objective{}, err
	}
	if j.gradient {
		return sastop.Objective{Gradient: j.measure}, nil
	}
	return sastop.Objective{Loss: func(ctx context.Context, theta []float64, seed int64) (float64, error) {
		var loss [1]float64
		err := j.measure(ctx, theta, seed, loss[:])
		return loss[0], err
	}}, nil
}

func (p *Program) newJob(spec sastop.Spec) (j *job, err error) {
	names, named := make([]string, len(spec.Parameters)), false
	for i, parameter := range spec.Parameters {
		// A resumed run's spec has the default names filled in, and must ask alike.
		unnamed := "theta" + strconv.Itoa(i+1)
		names[i] = cmp.Or(parameter.Name, unnamed)
		named = named || names[i] != unnamed
	}
	j = &job{Program: p, gradient: spec.Method == sastop.RobbinsMonro}
	if j.arguments, err = parseArguments(p.command, names); err != nil {
		return nil, err
	}
	if !named {
		names = nil
	}
	if j.format, err = wire.NewFormat(names, spec.Options); err != nil {
		return nil, err
	}
	j.kind = unique.Make(string(j.format.AppendRequest(nil, make([]float64, len(spec.Parameters)), 0)))
	return j, nil
}

// measure writes one loss or gradient into out.
func (j *job) measure(ctx context.Context, theta []float64, seed int64, out []float64) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	var err error
	if j.arguments.vary {
		err = j.runOnce(ctx, theta, seed, out)
	} else {
		err = j.ask(ctx, theta, seed, out)
	}
	if err != nil {
		return fmt.Errorf("program %s: %w%s", printable(j.command[0]), err, j.arguments.note)
	}
	return nil
}

// runOnce starts a process for one measurement.
func (j *job) runOnce(ctx context.Context, theta []float64, seed int64, out []float64) error {
	p, err := j.pool.start(j.arguments.expand(theta, seed), j.kind)
	if err != nil {
		return err
	}
	defer j.pool.discard(p)
	defer context.AfterFunc(ctx, p.abort)()
	_ = p.stdin.Close()

	last, err := p.lastReply(j.gradient)
	if err == nil {
		if err = p.Wait(); err != nil {
			err = fmt.Errorf("it failed: %w", err)
		}
	}
	if err == nil {
		err = last.copyTo(out)
	} else if ctx.Err() != nil {
		err = fmt.Errorf("it had not finished: %w", context.Cause(ctx))
	}
	return p.explain(err)
}

// permanent is a mistake in the program, which trying again cannot mend.
type permanent string

func (e permanent) Error() string { return string(e) }
func (e permanent) Unwrap() error { return sastop.ErrPermanent }
