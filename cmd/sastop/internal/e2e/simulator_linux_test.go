package e2e

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// deckUser has a simulator that reads an input file, and prints a count and then
// sim's loss under a label. It fails while there is a file named broken.
func deckUser(u *user) *user {
	u.write("spec.yaml", bowlSpec(3, "gains: {step: 0.1, perturbation: 0.1}", "measurement: {attempts: 2}"))
	u.write("model.in", "{x} {y} {seed}\n")
	u.write("deck.sh", `read -r x y seed < "$1" && echo "solving 3 equations" && loss=$(sim -broken broken -- $x $y $seed) && echo "loss = $loss"`)
	return u
}

const deck = " --template model.in -- /bin/sh deck.sh {dir}/model.in"

func TestASimulatorWithAnInputFileFailsAndIsCarriedOn(t *testing.T) {
	u := deckUser(newUser(t))
	u.write("broken", "")
	failed := u.start("sastop run spec.yaml --json"+deck).exits(1).says("the licence has expired", "Its folder is kept: ")
	for _, named := range regexp.MustCompile(`is kept: (\S+)`).FindAllStringSubmatch(failed.stderr.String(), -1) {
		if input := u.read(filepath.Base(named[1]) + "/model.in"); len(strings.Fields(input)) != 3 || strings.Contains(input, "{") {
			t.Fatalf("%s holds the input %q", named[1], input)
		}
	}
	u.remove("broken")
	u.remove("sastop-measurement-*")
	u.ok("sastop run spec.yaml --json --parallel 4" + deck).says("Resuming").sameAs(u.ok("sastop run spec.yaml --json --in-process -- sim"))
	if u.has("sastop-measurement-*") {
		t.Error("a folder is left")
	}
}

func TestAWorkerTakesItsTemplateFromItsConfiguration(t *testing.T) {
	u := deckUser(newClient(t))
	u.write("programs.yaml", `programs: [{name: deck, command: [/bin/sh, deck.sh, "{dir}/model.in"], template: model.in}]`)
	u.write("deck.yaml", u.read("spec.yaml")+"problem: deck")
	u.start("sastop worker --task-queue decks --config programs.yaml").awaitSaying("Serving.")
	u.ok("sastop start deck.yaml --task-queue decks --id deck")
	u.ok("sastop result deck --json").sameAs(u.ok("sastop run spec.yaml --json --in-process -- sim"))
}

func TestASecondNumberIsWarnedOfOnce(t *testing.T) {
	u := deckUser(newUser(t))
	u.write("two.sh", `echo 203; sim -- "$@"`)
	p := u.ok("sastop run spec.yaml --json --in-process -- /bin/sh two.sh {x} {y} {seed}").sameAs(u.ok("sastop run spec.yaml --json --in-process -- sim"))
	if n := strings.Count(p.stderr.String(), `also printed "203"`); n != 1 {
		t.Errorf("it warned %d times", n)
	}
}

func TestANewRunFromAnOldEstimate(t *testing.T) {
	u := deckUser(newUser(t))
	old := u.ok("sastop run spec.yaml --json --in-process -- sim")
	u.write("old.json", old.stdout.String())
	theta := old.result().Theta
	const wider = "parameters: [{name: x, start: %v, min: -50}, {name: y, start: %v}, {name: z, start: 4}]\nbudget: {iterations: %d}\nstop: {rule: improvement, tolerance: 1e-9}"
	u.write("wider.yaml", fmt.Sprintf(wider, 9, 9, 3))
	u.ok("sastop run wider.yaml --start-from old.json --id new -- sim").
		says("Taken: x = ", ", y = ", "as in the spec: z = 4").prints("--start-from old.json --from new.checkpoint")

	u.write("new.checkpoint", u.ok("sastop checkpoint new").stdout.String())
	u.write("wider.yaml", fmt.Sprintf(wider, 9, 9, 6))
	u.write("by-hand.yaml", fmt.Sprintf(wider, theta[0], theta[1], 6))
	u.ok("sastop run wider.yaml --start-from old.json --from new.checkpoint --in-process --json -- sim").
		sameAs(u.ok("sastop run by-hand.yaml --from new.checkpoint --in-process --json -- sim"))
	u.start("sastop run spec.yaml --from new.checkpoint -- sim").exits(2).says("use --start-from")
}

func TestBadTemplatesAndStartsExitWith2(t *testing.T) {
	u := deckUser(newUser(t))
	u.write("list.yaml", "programs: [{name: a, command: [sim], template: [model.in, absent.in]}]")
	u.write("object.yaml", "programs: [{name: a, command: [sim], template: {file: model.in}}]")
	for line, want := range map[string]string{
		"run spec.yaml --template model.in":          "give its command after --",
		"run spec.yaml --template absent.in -- sim":  "the template absent.in",
		"run spec.yaml --report model.in" + deck:     "would overwrite",
		"run spec.yaml --start-from model.in -- sim": "model.in: is not a result or a checkpoint",
		"run - --start-from - -- sim":                "only one file can come from standard input",
		"worker --data .sastop --config list.yaml":   "programs[0] (a): the template absent.in",
		"worker --data .sastop --config object.yaml": "template: wanted a file's name",
	} {
		if u.start("sastop " + line).exits(2).says(want); u.has(".sastop") {
			t.Fatalf("%s made a data folder", line)
		}
	}
}

// logOf returns a log's rows without their runs and durations, sorted.
func logOf(u *user, name string) (rows []string) {
	for line := range strings.Lines(u.read(name)) {
		cells := strings.Split(line, ",")
		rows = append(rows, strings.Join(slices.Delete(cells, 6, 7)[1:], ","))
	}
	slices.Sort(rows)
	return rows
}

func TestTheLogOfMeasurementsOutlivesAKill(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(150))
	const logged = "sastop run spec.yaml --json --parallel 2 --measurements killed.csv -- sim -sleep 10ms -log log"
	first := u.start(logged)
	u.awaitMeasurements(60)
	first.kill()
	result := u.ok(logged).says("Resuming").result()
	u.ok("sastop run spec.yaml --in-process --measurements whole.csv -- sim")
	if got := logOf(u, "killed.csv"); !slices.Equal(got, logOf(u, "whole.csv")) || int64(len(got)) != result.Evaluations+1 {
		t.Errorf("%d lines for %d measurements:\n%s", len(got), result.Evaluations, u.read("killed.csv"))
	}
	u.start("sastop run spec.yaml --measurements spec.yaml -- sim").exits(2).says("not a log of measurements")
}

func TestAWorkerLogsTheFurtherKeysOfAnswersAndSkipsCrashes(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", bowlSpec(20, "on_failure: skip"))
	u.write("model.in", "{x} {y} {seed}\n")
	u.write("deck.sh", `read -r x y seed < "$1"; case $x in *1|*3) exit 9;; esac; echo "{\"loss\": $(sim -- $x $y $seed), \"queue\": 7}"`)
	u.start("sastop worker --task-queue logged --measurements logs" + deck).awaitSaying("Serving.")
	u.ok("sastop start spec.yaml --task-queue logged --id logged")
	result := u.ok("sastop result logged --json").result()
	paths, _ := filepath.Glob(u.path("logs/logged-*.csv"))
	log := u.read("logs/" + filepath.Base(paths[0]))
	if failed := int64(strings.Count(log, "exit status 9")); failed == 0 || failed != result.Failed || int64(strings.Count(log, "7")) < result.Evaluations-failed || !strings.Contains(log, "queue") {
		t.Errorf("%d of %d failed:\n%s", result.Failed, result.Evaluations, log)
	}
}
