package e2e

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestAFitWithinALimitOutlivesKills(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(150, "method: least-squares", `limits: ["level >= 2"]`))
	const logged = "sastop run spec.yaml --json --parallel 2 --measurements log.csv -- sim -fit -sleep 10ms -log log"
	for _, more := range []int{100, 270} { // in the search, and in the check of the limit
		p := u.start(logged)
		u.awaitMeasurements(more)
		p.kill()
	}
	result := u.ok(logged).says("Resuming").sameAs(u.ok("sastop run spec.yaml --json --in-process -- sim -fit -- {x} {y} {seed}")).result()
	if !*result.LimitsMet || result.Theta[0] < 2 || result.Theta[0] > 2.2 || math.Abs(result.Theta[1]+2) > 0.2 {
		t.Errorf("it ends at %v: %s", result.Theta, result.Claim)
	}
	log := u.read("log.csv")
	if contains(t, log, "x,y,loss,seconds,error,level,residual 1,residual 2,other"); int64(strings.Count(log, "\n")) != result.Evaluations+1 {
		t.Errorf("%d lines for %d measurements", strings.Count(log, "\n"), result.Evaluations)
	}
}

func TestAnAnswerThatLacksWhatTheSpecNeedsIsAQuickError(t *testing.T) {
	u := newUser(t)
	u.write("fit.yaml", bowlSpec(endless, "method: least-squares"))
	u.write("typo.yaml", bowlSpec(endless, "method: least-squares", `limits: ["levle >= 2"]`))
	u.write("bad.yaml", bowlSpec(endless, `limits: ["level > 2"]`))
	u.start("sastop run fit.yaml --in-process -- sim").exits(1).says("got no residuals")
	u.start("sastop run typo.yaml --in-process -- sim -fit").exits(1).says(`lacks the key "levle"`, `has ["level"]`)
	u.start("sastop run bad.yaml --in-process -- sim -fit").exits(2).says("limits[0]", "strict inequality")
}

func TestTheExamplesOfOutputs(t *testing.T) {
	u := newUser(t)
	offer(t, "python3", "-c", "import sys; print(sys.executable)")
	examples, err := filepath.Abs(checkout + "/examples")
	check(t, err)
	for name, want := range map[string][]string{"shares": {"Residuals"}, "call-centre": {"occupancy", "holds, and binds", "meets the limits"}} {
		folder := filepath.Join(examples, name)
		p := u.ok("sastop run " + folder + "/spec.yaml --in-process --report report.html -- python3 " + folder + "/sim.py")
		if contains(t, u.read("report.html"), want...); !slices.Contains(want, "Residuals") {
			p.prints(want...)
		}
	}
}
