package e2e

import (
	"strings"
	"testing"
)

func TestBadInputExitsWith2AndLeavesNothing(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(10))
	u.write("airline.yaml", "problem: airline")
	u.write("typo.yaml", "problem: airline\nbudgte: {iterations: 5}")
	u.write("flat.yaml", "problem: airline\ntolerance: 5")
	u.write("bounds.yaml", "parameters: [{name: rate, start: 12, max: 10}]")
	u.write("twice.yaml", "programs: [{name: a, command: [sim]}, {name: a, command: [sim]}]")
	u.write("flights.csv", "flight,origin,destination,departure,flying_time\nA1,X,Y,8:00,60\n")
	for line, want := range map[string]string{
		"rnu":                                   "run",
		"run":                                   "SPEC is missing",
		"run absent.yaml":                       "absent.yaml",
		"run typo.yaml":                         `did you mean "budget"`,
		"run flat.yaml":                         `it belongs under "stop"`,
		"run bounds.yaml -- sim":                "bounds.yaml: parameters[0] (rate): start 12 is above max 10",
		"run spec.yaml":                         "give a program after --",
		"run spec.yaml sim":                     "a program goes after --",
		"run spec.yaml --":                      "a program is missing",
		"run spec.yaml -- absent":               `cannot run the program "absent"`,
		"run airline.yaml -- sim":               "built in",
		"run airline.yaml --paralel 2":          "--paralel",
		"run airline.yaml --parallel 0":         "from 1 to",
		"run airline.yaml --timeout 5":          "such as 90s",
		"run airline.yaml --id=":                "1 to 200 bytes",
		"run airline.yaml --from spec.yaml":     "not a sastop checkpoint",
		"run - --from -":                        "standard input",
		"run airline.yaml --report no/r.html":   "cannot write the report no/r.html",
		"run airline.yaml --namespace other":    "needs --address",
		"run airline.yaml --data spec.yaml":     "is a file",
		"run spec.yaml --schedule flights.csv":  "problem: airline",
		"study airline.yaml":                    "--trials is missing",
		"study airline.yaml --trials 1.5":       "whole number",
		"start spec.yaml --data .sastop -- sim": "sastop worker",
		"start typo.yaml --data .sastop":        "budget",
		"worker --data .sastop --program a":     "needs its command",
		"worker --data .sastop --measure":       "needs --task-queue",
		"adjust a --data .sastop":               "nothing to adjust",
		"adjust a --data .sastop --tolerance 0": "above 0",
		"pause a --data .sastop":                `no run "a"`,
		"checkpoint a --data .sastop":           `no run "a"`,

		"worker --data .sastop --metrics-address 9090":                 "--metrics-address 9090",
		"worker --data .sastop --heartbeat 5":                          "such as 90s",
		"worker --data .sastop --config twice.yaml":                    "twice.yaml: programs[1] (a): two programs",
		"run airline.yaml --schedule flights.csv --report flights.csv": "would overwrite",
	} {
		if p := u.start("sastop " + line).exits(2).says(want); p.stdout.String() != "" || u.has(".sastop") {
			t.Fatalf("%s printed %q, or made a data folder", line, p.stdout.String())
		}
	}
}

func TestEveryCommandHasExamples(t *testing.T) {
	u := newUser(t)
	commands := strings.Fields("run study worker start status pause resume stop adjust result checkpoint report version")
	u.ok("sastop --help").prints(commands...).prints("Examples:")
	for _, command := range commands {
		u.ok("sastop "+command+" --help").prints("Examples:\n", " sastop "+command)
	}
	u.ok("sastop version").sameAs(u.ok("sastop --version"))
}

func TestTheAirlineWithAScheduleAndATrace(t *testing.T) {
	u := newUser(t)
	u.write("flights.csv", "flight,origin,destination,departure,flying_time\nA1,X,Y,8:00,60\nB2,Z,Y,8:01,60\n")
	const line, spec = "sastop run - --schedule flights.csv --seed 3", "{problem: airline, stop: {rule: improvement, tolerance: 1e-9}, budget: {iterations: 5}}"
	u.ok(line+" --report durable.csv --id a", spec).prints("A1", "B2", "Weighted", "sastop checkpoint a > a.checkpoint", "--seed=3 --from a.checkpoint")
	u.ok(line+" --report here.csv --in-process", spec)
	if trace := u.read("durable.csv"); trace != u.read("here.csv") || !strings.Contains(trace, "B2") {
		t.Errorf("the traces differ:\n%s\n%s", trace, u.read("here.csv"))
	}
}

func TestFlagsAndSpecsThatMayMisleadGetANote(t *testing.T) {
	u := newUser(t)
	u.ok("sastop run - --in-process --id a", "{problem: paper, budget: {iterations: 5}}").says("--id has no effect")
	u.ok("sastop study - --trials 2 --task-queue q", "{problem: paper, budget: {iterations: 5}}").says("--task-queue has no effect")
	u.write("endless.yaml", "parameters: [{name: x, start: 1}]\nmeasurement: {attempts: 1}")
	u.start("sastop run endless.yaml --in-process -- /bin/false").exits(1).says("neither stop.tolerance nor a budget, so the run takes 1,000,000 iterations")
}

func TestAnotherSpecsResultIsNotPrintedUnderItsID(t *testing.T) {
	u := newUser(t)
	u.ok("sastop run - --id a", "{problem: paper, budget: {iterations: 5}}")
	u.write("other.yaml", "{problem: paper, budget: {iterations: 6}}")
	if p := u.start("sastop run other.yaml --id a --report a.html").exits(2).says("differs in"); p.stdout.String() != "" || u.has("a.html") {
		t.Errorf("it printed %q, or wrote a report", p.stdout.String())
	}
}
