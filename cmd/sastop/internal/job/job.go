// Package job turns a command line's spec, program and checkpoint into something
// that can be run, and gives it an identity that the same command finds again.
package job

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sastop/sastop/cmd/sastop/internal/input"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// Request is what a command line asks for. Only Spec is required.
type Request struct {
	// Spec, Schedule, From and StartFrom are paths, or "-" for standard input.
	Spec, Schedule, From, StartFrom string
	Seed                            *int64
	Command                         []string
	// Templates are the paths of the command's input files.
	Templates []string
	// Parallel and Timeout, unless zero, override the spec's.
	Parallel int
	Timeout  time.Duration
	// Here takes the measurements in this process, whatever the spec says.
	Here bool
	// Foreign accepts a problem that only a worker knows. It stays unchecked.
	Foreign bool
	// Say, if set, takes warnings and notes in place of standard error.
	Say func(string)
}

// Job is a checked request. Close it, to end its program.
type Job struct {
	*Catalog
	Spec      sastop.Spec
	Command   []string
	Templates []string
	From      []byte
	// Engine is the run before it has done any work, or nil for a foreign problem.
	Engine *sastop.Run
	// Parallel and Timeout are the request's, or else the spec's.
	Parallel int
	Timeout  time.Duration
	// Log, if set, is given each measurement of RunHere.
	Log func(sastop.Record) error

	objective sastop.Objective
}

// Load reads and checks a request, and measures nothing. Its errors wrap
// sastop.ErrSpec or sastop.ErrCheckpoint.
func Load(request Request) (*Job, error) {
	catalog := NewCatalog()
	if request.Say != nil {
		catalog.Warn = request.Say
	}
	files := input.Reader{Warn: catalog.Warn}
	spec, err := request.read(files)
	if err != nil {
		return nil, err
	}
	j := &Job{
		Catalog: catalog, Spec: spec, Command: request.Command, Templates: request.Templates,
		Parallel: cmp.Or(request.Parallel, spec.Measurement.Parallel),
		Timeout:  cmp.Or(request.Timeout, time.Duration(spec.Measurement.Timeout)),
	}
	if j.Command != nil {
		if err := j.Add(spec.Problem, j.Command, j.Templates...); err != nil {
			return nil, err
		}
	}
	if err := j.start(request, files); err != nil {
		return nil, err
	}
	if warning := doubtAirports(j.Spec); warning != "" {
		j.Warn(warning)
	}
	if request.From != "" {
		if j.From, err = input.Checkpoint(request.From); err != nil {
			return nil, err
		}
		if err := j.carryOn(); err != nil {
			return nil, fmt.Errorf("%s: %w", fileName(request.From), err)
		}
	}
	return j, nil
}

// Paths returns the files that the request names. Those not given are empty.
func (r Request) Paths() []string {
	return append([]string{r.Spec, r.Schedule, r.From, r.StartFrom}, r.Templates...)
}

func (r Request) read(files input.Reader) (sastop.Spec, error) {
	if paths := r.Paths(); slices.Contains(paths[slices.Index(paths, "-")+1:], "-") {
		return sastop.Spec{}, protocol.AsBadSpec(errors.New("only one file can come from standard input: give the others by name"))
	}
	if r.Templates != nil && r.Command == nil {
		return sastop.Spec{}, protocol.AsBadSpec(errors.New("--template is the input file of a program: give its command after --"))
	}
	spec, err := files.Spec(r.Spec)
	if err == nil && r.Schedule != "" {
		spec, err = files.WithSchedule(spec, r.Schedule)
	}
	if r.Seed != nil {
		spec.Seed = *r.Seed
	}
	if m := &spec.Measurement; r.Here {
		m.TaskQueue, m.Activity, m.Heartbeat = "", "", 0
	}
	return spec, err
}

// start checks the spec with its starts in place, unless its problem is foreign.
func (j *Job) start(request Request, files input.Reader) (err error) {
	source := fileName(request.Spec)
	known := j.Problems[j.Spec.Problem] != nil
	if known || !request.Foreign && j.Spec.Measurement.TaskQueue == "" {
		if j.objective, err = j.Problems.Objective(j.Spec); err != nil {
			return fmt.Errorf("%s: %w", source, err)
		}
	}
	if request.StartFrom != "" {
		estimate, err := files.Estimate(request.StartFrom)
		if err != nil {
			return err
		}
		account, err := j.startFrom(estimate)
		if err != nil {
			return fmt.Errorf("%s: %w", fileName(request.StartFrom), err)
		}
		j.Warn("Starts from " + fileName(request.StartFrom) + ":" + account)
		source += ", with the starts from " + fileName(request.StartFrom)
	}
	if known && request.StartFrom != "" { // a problem may depend on its starts
		j.objective, err = j.Problems.Objective(j.Spec)
	}
	if err == nil && (known || !request.Foreign) {
		j.Engine, err = sastop.Start(j.Spec, j.objective)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	return nil
}

func (j *Job) carryOn() error {
	engine, err := sastop.Resume(j.From)
	if err != nil || j.Engine == nil {
		return err
	}
	j.Engine = engine
	if err = engine.Continue(j.Spec, j.objective); errors.Is(err, sastop.ErrCheckpoint) {
		return fmt.Errorf("%w. To begin a new run from its estimate, use --start-from in place of --from", err)
	}
	return err
}

// Fits returns an error, which names the key, if the job's spec could not carry a
// run on. It may change the run.
func (j *Job) Fits(run *sastop.Run) error {
	if j.Engine == nil {
		return nil
	}
	return run.Continue(j.Spec, j.objective)
}

func fileName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}
