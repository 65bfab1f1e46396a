package e2e

import (
	"math"
	"strings"
	"testing"
)

func TestFormattedValuesReachTheProgram(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(100))
	const command = " --json -- sim -- {x:.6e} {y:+.6f} {seed:010d}"
	result := u.ok("sastop run spec.yaml" + command).sameAs(u.ok("sastop run spec.yaml --in-process" + command)).result()
	if math.Abs(result.Theta[0]-1) > 0.3 || math.Abs(result.Theta[1]+2) > 0.3 {
		t.Errorf("it ends at %v", result.Theta)
	}
	u.start("sastop run spec.yaml -- sim -- {x:3.2f} {y} {seed}").exits(2).says("parameters[0] (x): start 3 does not fit {x:3.2f}")
}

// The minimum is at y = −2, and the field has no room for a sign.
func TestAValueThatDoesNotFitIsNeverSkipped(t *testing.T) {
	u := newClient(t)
	u.write("spec.yaml", bowlSpec(endless, "on_failure: skip"))
	u.write("remote.yaml", bowlSpec(endless, "on_failure: skip", "measurement: {task_queue: misfits}"))
	const command = " -- sim -- {x} {y:6.4f} {seed}"
	u.start("sastop worker --measure --task-queue misfits" + command)
	for _, line := range []string{
		"sastop run spec.yaml --in-process --measurements log.csv" + command,
		"sastop run spec.yaml --parallel 2" + command,
		"sastop run remote.yaml",
	} {
		p := u.start(line).exits(1).says("y = -", "does not fit {y:6.4f}")
		if said := p.stderr.String() + u.read("log.csv"); strings.Count(said, "does not fit") != 1 || strings.Contains(said, "on_failure") {
			t.Errorf("%s: it was tried again, or left out:\n%s", line, said)
		}
	}
}
