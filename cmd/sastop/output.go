package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/cmd/sastop/internal/folder"
	"github.com/sastop/sastop/cmd/sastop/internal/report"
	"github.com/sastop/sastop/sastop"
)

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printOutcome writes a finished run's result or a study's summary. The commands
// are those that would carry the run on.
func (a *app) printOutcome(run folder.Run, commands ...string) error {
	a.meter.Clear()
	switch {
	case run.Study && a.json:
		return writeJSON(a.stdout, run.Summary)
	case run.Study:
		return display.Summary(a.stdout, *run.Summary)
	case a.json:
		return writeJSON(a.stdout, run.Result)
	}
	return display.Result(a.stdout, *run.Result, specOf(run), commands...)
}

// deliver prints an outcome and writes its report. Neither is lost if the other fails.
func (a *app) deliver(run folder.Run, path string) error {
	return errors.Join(a.printOutcome(run), a.saveReport(path, func(w io.Writer) error { return writeReport(w, run, isCSV(path)) }))
}

// specOf returns a run's spec with its defaults, or zero if there is no checkpoint to tell.
func specOf(run folder.Run) sastop.Spec {
	engine, err := run.Engine()
	if err != nil {
		return sastop.Spec{}
	}
	return engine.Spec()
}

// carryOn returns the commands that continue a run under an edited spec. The words
// follow `sastop run`.
func (a *app) carryOn(id string, words, program []string) []string {
	file := folder.Name(id) + ".checkpoint"
	again := a.hint(append(append([]string{"run"}, words...), "--from", file)...)
	if program != nil {
		again += " -- " + shellWords(program...)
	}
	return []string{a.hint("checkpoint", id) + " > " + shellWords(file), again}
}

var plainWord = regexp.MustCompile(`^[\w./:@+,-][\w./:=@+,-]*$`)

// shellWords quotes words for a POSIX shell.
func shellWords(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		if quoted[i] = word; !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

func isCSV(path string) bool { return strings.EqualFold(filepath.Ext(path), ".csv") }

// checkReport finds out before a long run whether its report can be written, and
// leaves the file as it is.
func checkReport(path string, inputs ...string) error {
	if path == "" {
		return nil
	}
	if path == "-" {
		return badInput("--report needs a file, since the result goes to standard output")
	}
	existing, absent := os.Stat(path)
	for _, input := range inputs {
		if info, err := os.Stat(input); absent == nil && err == nil && os.SameFile(existing, info) {
			return badInput("the report would overwrite the input %s: name another file", input)
		}
	}
	if absent == nil && !existing.IsDir() && !existing.Mode().IsRegular() {
		return nil // opening a pipe would use it up
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return badInput("cannot write the report %s: %v; name another file", path, errors.Unwrap(err))
	}
	if err = f.Close(); errors.Is(absent, fs.ErrNotExist) {
		err = os.Remove(path)
	}
	return err
}

// saveReport writes a report to a file, unless there is no path.
func (a *app) saveReport(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	var text bytes.Buffer
	err := write(&text)
	if err == nil {
		err = os.WriteFile(path, text.Bytes(), 0o666)
	}
	if err != nil {
		return fmt.Errorf("cannot write the report: %w", err)
	}
	a.say("Wrote %s.", path)
	return nil
}

// writeReport writes a run's page or trace, or a study's page. A run that has not
// finished is shown as it stands.
func writeReport(w io.Writer, run folder.Run, csv bool) error {
	switch {
	case run.Study && csv:
		return badInput("a study has no trace to write as CSV: ask for its HTML report, or its figures with --json")
	case run.Study && run.Summary == nil:
		return fmt.Errorf("study %q has no figures: it is %s", run.ID, run.State)
	case run.Study:
		return report.Study(w, run.ID, *run.Summary)
	}
	engine, err := run.Engine()
	if err != nil {
		return err
	}
	result := run.Result
	if result == nil {
		result = new(engine.Result(sastop.Objective{}))
		result.Reason = ""
	}
	if csv {
		return report.TraceCSV(w, result.Names, engine.Trace())
	}
	return report.Run(w, run.ID, *result, engine.Spec(), engine.Trace())
}
