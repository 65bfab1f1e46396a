package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/sastop"
)

// value is a flag that checks what it is given. Its zero value means unset.
type value[T any] struct {
	into  *T
	parse func(string) (T, error)
}

func (v value[T]) String() string { return "" }
func (v value[T]) Type() string   { return "value" }

func (v value[T]) Set(text string) (err error) {
	*v.into, err = v.parse(text)
	return err
}

// count reads 1000000, 1_000_000 and 1e6, up to most.
func count[N int | int64](into *N, most N) value[N] {
	return value[N]{into, func(text string) (N, error) {
		x, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
		if err != nil || x != math.Trunc(x) || x < 1 || x > float64(most) {
			return 0, fmt.Errorf("want a whole number from 1 to %d", most)
		}
		return N(x), nil
	}}
}

func positive(into *float64) value[float64] {
	return value[float64]{into, func(text string) (float64, error) {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || !(x > 0) || math.IsInf(x, 0) {
			return 0, errors.New("want a number above 0")
		}
		return x, nil
	}}
}

func duration(into *time.Duration) value[time.Duration] {
	return value[time.Duration]{into, func(text string) (time.Duration, error) {
		var d sastop.Duration
		if d.UnmarshalText([]byte(text)) != nil || d <= 0 {
			return 0, errors.New("want a time above 0, such as 90s, 12h or 2d")
		}
		return time.Duration(d), nil
	}}
}

// name reads an ID or a task queue. Temporal's databases take 255 bytes, and a
// run's own queue adds to its ID.
func name(into *string) value[string] {
	return value[string]{into, func(text string) (string, error) {
		if text == "" || len(text) > 200 || text != strings.TrimSpace(text) || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
			return "", errors.New("want 1 to 200 bytes of printable text, with no space at either end")
		}
		return text, nil
	}}
}

const maxParallel = 1024

// jobFlags are those of the commands that take a spec.
type jobFlags struct {
	request       job.Request
	id, taskQueue string
}

func (f *jobFlags) bind(command *cobra.Command, defaultQueue string) {
	flags, r := command.Flags(), &f.request
	flags.Var(name(&f.id), "id", "the `ID` (default: from a hash of the spec and the command)")
	flags.Var(name(&f.taskQueue), "task-queue", "the task `queue` (default: "+defaultQueue+")")
	flags.Var(duration(&r.Timeout), "timeout", "the `time` that one measurement may take")
	flags.StringVar(&r.Schedule, "schedule", "", "read the airline's flights from this CSV `file`")
	flags.StringVar(&r.StartFrom, "start-from", "", "take the starts, by name, from the estimate in this result or checkpoint `file`")
	flags.Var(value[*int64]{&r.Seed, func(text string) (*int64, error) {
		seed, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return nil, errors.New("want a whole number")
		}
		return &seed, nil
	}}, "seed", "this `number` in place of the spec's seed")
}

// bindTemplates adds the flag that goes with a program after --.
func bindTemplates(command *cobra.Command, into *[]string) {
	command.Flags().StringArrayVar(into, "template", nil, "write this `file` into each measurement's {dir}, with its {name}s filled in; may be repeated")
}

// bindRun adds the flags that a study lacks.
func (f *jobFlags) bindRun(command *cobra.Command) {
	command.Flags().StringVar(&f.request.From, "from", "", "carry on from this checkpoint `file`, or - for standard input")
	command.Flags().Var(count(&f.request.Parallel, maxParallel), "parallel", "take up to `N` measurements at once (default: the spec's measurement.parallel, or else its width)")
}

func (f *jobFlags) load(a *app, spec string, program []string) (*job.Job, error) {
	f.request.Spec, f.request.Command = spec, program
	f.request.Say = func(note string) { a.say("%s", display.CleanLines(note)) }
	return job.Load(f.request)
}

// words returns the arguments that decide which run this is, apart from --from and the program.
func (f *jobFlags) words() []string {
	r := f.request
	words := []string{r.Spec}
	if r.Schedule != "" {
		words = append(words, "--schedule", r.Schedule)
	}
	if r.StartFrom != "" {
		words = append(words, "--start-from", r.StartFrom)
	}
	if r.Seed != nil {
		words = append(words, fmt.Sprint("--seed=", *r.Seed))
	}
	for _, path := range r.Templates {
		words = append(words, "--template", path)
	}
	return words
}

// sayIdle tells of the given flags that only a server has a use for.
func (a *app) sayIdle(command *cobra.Command, why string) {
	for _, flag := range []string{"id", "task-queue", "data", "address", "namespace", "profile"} {
		if command.Flags().Changed(flag) {
			a.say("--%s has no effect, since %s.", flag, why)
		}
	}
}

func (a *app) sayIfTooParallel(j *job.Job) {
	if hint := j.ParallelHint(); hint != "" {
		a.say("%s", hint)
	}
}

func (a *app) bindJSON(command *cobra.Command) {
	command.Flags().BoolVar(&a.json, "json", false, "write JSON, and nothing else, to standard output")
}

// takes accepts the named arguments and, if program is set, a command after --.
func takes(program bool, names ...string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		own := args
		if dash := command.ArgsLenAtDash(); dash >= 0 && program {
			if own = args[:dash]; dash == len(args) {
				return errors.New("a program is missing after --")
			}
		}
		switch {
		case len(own) < len(names):
			return fmt.Errorf("%s is missing", names[len(own)])
		case len(own) > len(names) && program:
			return fmt.Errorf("unexpected argument %q: a program goes after --", own[len(names)])
		case len(own) > len(names):
			return fmt.Errorf("unexpected argument %q", own[len(names)])
		}
		return nil
	}
}

// programOf returns what follows --, or nil.
func programOf(command *cobra.Command, args []string) []string {
	if dash := command.ArgsLenAtDash(); dash >= 0 {
		return args[dash:]
	}
	return nil
}
