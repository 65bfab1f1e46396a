package e2e

import (
	"fmt"
	"path/filepath"
	"regexp"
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
