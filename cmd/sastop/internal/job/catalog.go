package job

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/sastop/sastop/cmd/sastop/internal/input"
	"github.com/sastop/sastop/cmd/sastop/internal/program"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

// Catalog holds the problems that this process can measure: the built-in ones,
// and the programs that its flags and its configuration name.
type Catalog struct {
	Problems sastop.Problems
	// Measurers are the same problems, for a worker that serves the activity "measure".
	Measurers sastop.Problems
	// Warn is told of doubts about a file or a program's output, from any
	// goroutine. Set it before adding programs.
	Warn func(string)

	programs []*program.Program
	slots    program.Slots
}

// NewCatalog returns the built-in problems. Its warnings go to standard error.
func NewCatalog() *Catalog {
	return &Catalog{Problems: problems.All(), Measurers: problems.All(), Warn: func(warning string) { _, _ = fmt.Fprintln(os.Stderr, warning) }}
}

// Add serves a program, with any templates of its input files, under a name. The
// empty name is that of the specs that leave out their problem. Errors wrap
// sastop.ErrSpec.
func (c *Catalog) Add(name string, command []string, templates ...string) error {
	switch {
	case problems.All()[name] != nil:
		return protocol.AsBadSpec(fmt.Errorf("problem %q is built in, so it takes no program: choose another name, or leave the name out", name))
	case c.Problems[name] != nil:
		return protocol.AsBadSpec(fmt.Errorf("two programs are named %q: rename one", name))
	}
	p, err := program.New(program.Config{Command: command, Templates: templates, Slots: &c.slots, Warn: c.Warn})
	if err != nil {
		return protocol.AsBadSpec(err)
	}
	c.Problems[name], c.Measurers[name], c.programs = p.Problem, p.Measurer, append(c.programs, p)
	return nil
}

// LimitSlots keeps the slots below n for the programs that ask for one, and so takes at most n of
// their measurements at once, over all runs. An n of 0 is no limit. Call it before measuring.
func (c *Catalog) LimitSlots(n int) { c.slots.Limit(n) }

// AddFile serves the programs of a worker's configuration. Errors wrap sastop.ErrSpec.
func (c *Catalog) AddFile(path string) error {
	var config struct {
		Programs []struct {
			Name     string          `json:"name" strict:"required"`
			Command  []string        `json:"command" strict:"required"`
			Template json.RawMessage `json:"template"`
		} `json:"programs" strict:"required"`
	}
	if err := input.Decode(input.Reader{Warn: c.Warn}, path, &config); err != nil {
		return err
	}
	for i, p := range config.Programs {
		templates, err := paths(p.Template)
		if err == nil {
			err = c.Add(p.Name, p.Command, templates...)
		}
		if err != nil {
			return fmt.Errorf("%s: programs[%d] (%s): %w", fileName(path), i, p.Name, err)
		}
	}
	return nil
}

// paths reads the key template, which holds one path or a list of them.
func paths(value json.RawMessage) (list []string, err error) {
	if len(value) > 0 && value[0] != '[' {
		value = slices.Concat([]byte("["), value, []byte("]"))
	}
	if len(value) > 0 && json.Unmarshal(value, &list) != nil {
		return nil, protocol.AsBadSpec(errors.New("template: wanted a file's name, or a list of them"))
	}
	return list, nil
}

// AddIdle lets a worker steer the runs of a problem that it cannot measure. Their
// measurements never arrive, so the runs stay as they are. A known name is left alone.
func (c *Catalog) AddIdle(name string) {
	if c.Problems[name] != nil {
		return
	}
	wait := func(ctx context.Context) error {
		<-ctx.Done()
		return context.Cause(ctx)
	}
	c.Problems[name] = func(sastop.Spec) (sastop.Objective, error) {
		return sastop.Objective{
			Loss:     func(ctx context.Context, _ []float64, _ int64) (float64, error) { return 0, wait(ctx) },
			Gradient: func(ctx context.Context, _ []float64, _ int64, _ []float64) error { return wait(ctx) },
		}, nil
	}
}

// Close ends the programs' processes.
func (c *Catalog) Close() {
	var closing sync.WaitGroup
	for _, p := range c.programs {
		closing.Go(p.Close)
	}
	closing.Wait()
}
