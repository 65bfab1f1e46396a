package e2e

import "testing"

func TestALogOfOtherParametersIsRefusedBeforeTheRun(t *testing.T) {
	u := newUser(t)
	const old = "run,id,seed,a,b,loss,seconds,error,other\nold,0,1,2,3,4,0.1,,\nold,1,1"
	u.write("spec.yaml", bowlSpec(10))
	u.write("log.csv", old)
	u.start("sastop run spec.yaml --measurements log.csv -- sim -log log").exits(2).says(`column 4 is "a", and this run needs "x"`)
	if u.has(".sastop") || u.measured() > 0 || u.read("log.csv") != old {
		t.Errorf("it has begun, and the log holds %q", u.read("log.csv"))
	}
}
