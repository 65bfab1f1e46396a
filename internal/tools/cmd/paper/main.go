// Command paper repeats the experiments of Hutchison and Spall, "Stopping
// Small-Sample Stochastic Approximation", and prints the tables of docs/paper.md.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"

	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/internal/study"
	"github.com/sastop/sastop/sastop"
)

func main() {
	trials := flag.Int("trials", 10_000, "trials of each experiment on the paper's function")
	examples := flag.String("examples", "examples", "the `folder` that holds paper.yaml, paper-trap.yaml and airline.yaml")
	only := flag.String("only", "", "one `part` alone: rules, paths, theorem or airline")
	flag.Parse()
	log.SetFlags(0)
	if flag.NArg() > 0 {
		log.Fatalf("paper: unexpected argument %q: see -help", flag.Arg(0))
	}
	e, err := load(*examples, *trials)
	if err == nil {
		err = e.print(context.Background(), os.Stdout, *only)
	}
	if err != nil {
		log.Fatalf("paper: %v", err)
	}
}

// experiments holds the specs that the tables are made from.
type experiments struct {
	paper, trap, airline sastop.Spec
	trials               int
}

func load(folder string, trials int) (e experiments, err error) {
	if trials < pathGroups || trials > study.MaxTrials {
		return e, fmt.Errorf("-trials: wanted %d to %d, got %d", pathGroups, study.MaxTrials, trials)
	}
	e.trials = trials
	for _, file := range []struct {
		name string
		spec *sastop.Spec
	}{{"paper.yaml", &e.paper}, {"paper-trap.yaml", &e.trap}, {"airline.yaml", &e.airline}} {
		if *file.spec, err = readSpec(filepath.Join(folder, file.name)); err != nil {
			return e, fmt.Errorf("%w (-examples names the folder of the specs)", err)
		}
	}
	if e.paper.Gains.Step == 0 || e.paper.Gains.StepDecay == nil {
		return e, fmt.Errorf("%s: gains.step and gains.step_decay are needed", filepath.Join(folder, "paper.yaml"))
	}
	return e, nil
}

func readSpec(path string) (spec sastop.Spec, err error) {
	var document map[string]any // as the YAML library gives it
	text, err := os.ReadFile(path)
	if err == nil {
		err = yaml.Unmarshal(text, &document)
	}
	if err == nil {
		text, err = json.Marshal(document)
	}
	if err == nil {
		err = json.Unmarshal(text, &spec)
	}
	return spec, err
}

// print writes the tables of one part, or of all, as soon as they are measured.
func (e experiments) print(ctx context.Context, w io.Writer, only string) error {
	parts := map[string]func(context.Context) ([]table, error){"rules": e.rules, "paths": e.paths, "theorem": e.theorem, "airline": e.delays}
	names := []string{"rules", "paths", "theorem", "airline"}
	if only != "" {
		if parts[only] == nil {
			return strict.Unknown("-only", only, names)
		}
		names = []string{only}
	}
	for _, name := range names {
		tables, err := parts[name](ctx)
		if err != nil {
			return err
		}
		for _, t := range tables {
			if _, err := io.WriteString(w, t.markdown()); err != nil {
				return err
			}
		}
	}
	return nil
}
