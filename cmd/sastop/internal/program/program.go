// Package program measures an objective by running another program.
//
// A long-lived program reads one request a line and answers one line, in the
// forms of package wire. If there is a template, or an argument holds {seed},
// {id}, {dir} or a parameter's {name}, the program is instead started for each
// measurement, and its last answer counts. Either way, other lines are logs, and
// {slot} and SASTOP_SLOT hold a number that no other measurement in flight has.
package program

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"unique"

	"github.com/sastop/sastop/internal/pause"
	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

// Program is a command and its running processes, one for each measurement in
// flight. It is safe for concurrent use.
type Program struct {
	command   []string
	templates []template
	pool      pool
	folders   folders
	flushing  flushHistory
	slots     *Slots
	// readsSlotVariable is findSlotVariable, done once and only if need be.
	readsSlotVariable func() bool
	// remoteRounding follows the measurements of Measurer, whose jobs last for only one.
	remoteRounding rounding

	warn   func(string)
	warned sync.Map // of topics
}

// Config says how to run a program. It must never come from a workflow's input.
type Config struct {
	Command []string
	// Templates are files to write into each measurement's folder, with their
	// placeholders filled in. New reads them.
	Templates []string
	// Slots, if set, is shared with other programs.
	Slots *Slots
	// Warn, if set, is told of each kind of doubt once, from any goroutine.
	Warn func(string)
}

// New checks that the command can be run, and starts nothing. There is no shell.
func New(config Config) (*Program, error) {
	command := config.Command
	if len(command) == 0 || command[0] == "" {
		return nil, errors.New("the program's command is empty")
	}
	path, err := findExecutable(command[0])
	if err != nil {
		return nil, err
	}
	templates, err := readTemplates(config.Templates)
	if err != nil {
		return nil, err
	}
	p := &Program{
		command: slices.Clone(command), templates: templates, pool: pool{path: path, sweepEvery: sweepEvery},
		slots: cmp.Or(config.Slots, new(Slots)), warn: config.Warn,
	}
	p.readsSlotVariable = sync.OnceValue(p.findSlotVariable)
	return p, nil
}

func (p *Program) warnOnce(topic, warning string) {
	if _, done := p.warned.LoadOrStore(topic, true); !done && p.warn != nil {
		p.warn("Warning: program " + printable(p.command[0]+": "+warning))
	}
}

// Close ends every process, and waits for that. An idle one has two seconds to
// exit at the end of its input. Measurements in flight fail, as do later ones.
func (p *Program) Close() {
	p.folders.refuse()
	p.pool.close()
	p.folders.inUse.Wait()
}

// job is a program as one spec uses it.
type job struct {
	*Program
	wanted     wire.Kind
	invocation *invocation
	format     wire.Format
	rounding   *rounding
	// kind keeps specs with other names or options off a process, since a
	// program may well read those from its first request only.
	kind unique.Handle[string]
}

// Problem is a sastop.Problem. Its objective makes one attempt at a
// measurement, for as long as the context lasts.
func (p *Program) Problem(spec sastop.Spec) (sastop.Objective, error) {
	j, err := p.newJob(spec, new(rounding))
	if err == nil {
		err = j.checkFields(spec)
	}
	if err != nil {
		return sastop.Objective{}, err
	}
	return j.objective(), nil
}

// Measurer is Problem for the activity "measure", whose specs say nothing of the
// parameters but their names. Each value is checked against its fields as it comes.
func (p *Program) Measurer(spec sastop.Spec) (sastop.Objective, error) {
	j, err := p.newJob(spec, &p.remoteRounding)
	if err != nil {
		return sastop.Objective{}, err
	}
	return j.objective(), nil
}

func (j *job) objective() sastop.Objective {
	switch j.wanted {
	case wire.Gradient:
		return sastop.Objective{Gradient: func(ctx context.Context, theta []float64, seed int64, grad []float64) error {
			return j.measure(ctx, theta, seed, &grad)
		}}
	case wire.Residuals:
		return sastop.Objective{Residuals: func(ctx context.Context, theta []float64, seed int64) (residuals []float64, err error) {
			err = j.measure(ctx, theta, seed, &residuals)
			return residuals, err
		}}
	}
	return sastop.Objective{Loss: func(ctx context.Context, theta []float64, seed int64) (float64, error) {
		loss := make([]float64, 1)
		err := j.measure(ctx, theta, seed, &loss)
		return loss[0], err
	}}
}

func (p *Program) newJob(spec sastop.Spec, r *rounding) (j *job, err error) {
	names, named := make([]string, len(spec.Parameters)), false
	for i, parameter := range spec.Parameters {
		// A resumed run's spec has the default names filled in, and must ask alike.
		unnamed := "theta" + strconv.Itoa(i+1)
		names[i] = cmp.Or(parameter.Name, unnamed)
		named = named || names[i] != unnamed
	}
	j = &job{Program: p, rounding: r, wanted: wire.KindFor(spec.Method)}
	if j.invocation, err = newInvocation(p.command, p.templates, names); err != nil {
		return nil, err
	}
	j.warnOfPlaceholders(spec.Parameters)
	if !named {
		names = nil
	}
	if j.format, err = wire.NewFormat(names, spec.Options); err != nil {
		return nil, err
	}
	j.kind = unique.Make(string(j.format.AppendRequest(nil, make([]float64, len(spec.Parameters)), 0)))
	return j, nil
}

// warnOfPlaceholders tells of mistakes that the program itself may never notice.
func (j *job) warnOfPlaceholders(parameters []sastop.Parameter) {
	in := j.invocation
	if len(in.doubts) > 0 {
		j.warnOnce("misspelt", in.doubts[0])
	}
	for i, parameter := range parameters {
		if in.perMeasurement() && !in.used[i] && !parameter.Fixed {
			j.warnOnce("unused", fmt.Sprintf("it is started for each measurement, but no argument or template holds {%s}, so it never gets that parameter.", in.names[i]))
			return
		}
	}
}

// measure writes one answer into out.
func (j *job) measure(ctx context.Context, theta []float64, seed int64, out *[]float64) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err := j.measureInSlot(ctx, values{theta: theta, seed: seed}, out); err != nil {
		if wasToldToStop(err) {
			pause.For(ctx, signalLead)
		}
		return fmt.Errorf("program %s: %w%s", printable(j.command[0]), err, j.invocation.note)
	}
	return nil
}

func (j *job) measureInSlot(ctx context.Context, v values, out *[]float64) (err error) {
	if v.slot, err = j.slots.take(ctx, j.pool.idleSlots(j.kind), j.usesSlot); err != nil {
		return err
	}
	defer j.slots.release(v.slot)
	if j.invocation.perMeasurement() {
		return j.runOnce(ctx, v, out)
	}
	return j.ask(ctx, v, out)
}

// start starts a process with the values in its command, in dir unless that is empty.
func (j *job) start(v values, dir string) (*process, error) {
	command, err := j.invocation.command(v)
	if err != nil {
		return nil, err
	}
	return j.pool.start(command, dir, j.kind, v.slot)
}

// chooseAnswer settles what a process has answered, once it has said all.
func (j *job) chooseAnswer(p *process) reply {
	chosen, rival := p.transcript.choose()
	if chosen.err == nil && rival.number > 0 {
		j.warnOnce("rival", fmt.Sprintf(`%q is taken as its answer, but it also printed %q. `+
			`If that is the wrong choice, print the answer as {"loss": 1.2} or {"gradient": [0.1, 3]}, or the other line to standard error.`, chosen.text, rival.text))
	}
	return chosen.reply
}

// permanent is a mistake in the program, which trying again cannot mend.
type permanent string

func (e permanent) Error() string { return string(e) }
func (e permanent) Unwrap() error { return sastop.ErrPermanent }
