// Package calibration holds the problems on which the stopping rules are
// judged, and says what passing means.
package calibration

import (
	"encoding/json"
	"slices"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

// Case is one problem with its settings.
type Case struct {
	Name, About string
	// Trap says that a claim may be impossible, so that only false ones count.
	Trap bool
	// Budget, unless 0, limits a trial to fewer measurements than usual.
	Budget  int64
	Spec    sastop.Spec
	Problem sastop.Problem
	// Local, if set, returns the local minimum downhill of x, which the problem may not list.
	Local func(x []float64) []float64
	// Breaks, if set, reports whether x breaks a limit.
	Breaks func(x []float64) bool
	// Draw, if set, returns the case that takes this one's place in the trial with a seed.
	Draw func(seed int64) Case
}

// FreshSeed is above all those that the rules were developed on.
const FreshSeed = 3_000_000_001

// Budget is the most measurements that a trial may take.
const Budget = 2_000_000

// builtIn makes a case of a built-in problem. The specs are ours, and valid.
func builtIn(name, about, text string) Case {
	c := Case{Name: name, About: about}
	if err := json.Unmarshal([]byte(text), &c.Spec); err != nil {
		panic(err)
	}
	c.Problem = problems.All()[c.Spec.Problem]
	return c
}

func trap(c Case) Case {
	c.Trap = true
	return c
}

// Sets returns the sets of cases that have to pass, by name.
func Sets() map[string][]Case {
	return map[string][]Case{
		"distance": Set(), "beyond": slices.Concat(Beyond(), BoundedGradients(), Simulated()), "gap": Gap(), "improvement": Improvement(),
		"misleading": Misleading(), "constrained": Constrained(),
		"drawn-distance": Drawn(sastop.Distance, false), "drawn-gap": Drawn(sastop.Gap, false),
		"fits": Fits(), "limits": Limited(),
		"more-wild": {pooled("1%", MoreWild(1e-2)), pooled("0.01%", MoreWild(1e-4))},
		"aside":     slices.Concat(Aside(), Drawn(sastop.Distance, true), renamed("/gap", Drawn(sastop.Gap, true))),
	}
}

// Set returns the calibration set of the distance rule.
func Set() []Case {
	return []Case{
		builtIn("1", "The paper's function, gradient with noise 10", `{"problem": "paper"}`),
		builtIn("1H", "The same with H supplied", `{"problem": "paper", "stop": {"hessian": [[4, 4], [4, 10]]}}`),
		builtIn("2", "The same from (5, −1)", `{"problem": "paper", "parameters": [{"start": 5}, {"start": -1}]}`),
		trap(builtIn("3", "The same from (3, 0) with step 0.002",
			`{"problem": "paper", "parameters": [{"start": 3}, {"start": 0}], "gains": {"step": 0.002, "step_decay": 0.501}}`)),
		builtIn("4", "The paper's function, loss with noise 1", `{"problem": "paper-loss"}`),
		builtIn("5", "Rotated quadratic, p = 10", `{"problem": "quadratic"}`),
		short(builtIn("6", "A line of minima", `{"problem": "valley"}`)),
		trap(builtIn("7", "Σ(exp(t) − t) with perturbation 1", `{"problem": "exponential", "gains": {"perturbation": 1}}`)),
		builtIn("7C", "The same with no gains given", `{"problem": "exponential"}`),
		builtIn("8", "Newsvendor", `{"problem": "newsvendor"}`),
		builtIn("9", "M/M/1 queue", `{"problem": "mm1"}`),
		builtIn("10", "Minimum on a bound", `{"problem": "bounded"}`),
		builtIn("11", "Student's t noise", `{"problem": "heavy-tails"}`),
		trap(builtIn("12", "Double well, from its hump", `{"problem": "double-well"}`)),
		trap(builtIn("13", "Skewed quartic, p = 10", `{"problem": "skewed-quartic"}`)),
	}
}

// Improvement returns the cases of the improvement rule. Each of the small
// ones has a tolerance of about the loss at its distance tolerance.
func Improvement() []Case {
	rule := func(problem, tolerance string) string {
		return `{"problem": "` + problem + `", "stop": {"rule": "improvement", "tolerance": ` + tolerance + `}}`
	}
	return []Case{
		builtIn("4", "The paper's function, loss with noise 1", rule("paper-loss", "0.01")),
		builtIn("5", "Rotated quadratic, p = 10", rule("quadratic", "0.02")),
		builtIn("6", "A line of minima", rule("valley", "0.02")),
		builtIn("9", "M/M/1 queue", rule("mm1", "0.001")),
		builtIn("10", "Minimum on a bound", rule("bounded", "0.01")),
		builtIn("airline", "84 gate holds", rule("airline", "30")),
	}
}
