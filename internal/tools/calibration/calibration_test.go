package calibration

import (
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/internal/study"
	"github.com/sastop/sastop/sastop"
)

// This is the quick part of `make calibrate`: fewer trials, and a smaller
// budget for the traps, which would spend all of theirs.
func TestCalibration(t *testing.T) {
	sets := Sets()
	delete(sets, "aside") // or the engine would be developed on them
	for set, cases := range sets {
		for _, c := range cases {
			trials, budget := 8, int64(Budget)
			if c.Trap {
				budget = 30_000
			}
			if set == "distance" {
				trials = 30
			} else if c.Name == "airline" || c.Name == "SAN-1" {
				trials = 2
			}
			t.Run(set+"/"+c.Name, func(t *testing.T) {
				s, err := c.Run(t.Context(), 0.9, trials, budget)
				// An honest rule makes three false claims in eight for one case in thirty, so those go on, as in the command.
				if err == nil && c.Fault(s) == "too many false claims" {
					s, err = c.Run(t.Context(), 0.9, 50*trials, budget)
				}
				if err != nil {
					t.Fatal(err)
				}
				if fault := c.Fault(s); fault != "" || set == "improvement" && 100*s.Claims < 95*s.Trials {
					t.Errorf("%s: %d claims in %d trials, %v false", fault, s.Claims, s.Trials, s.FalseClaims)
				}
			})
		}
	}
}

func caseNamed(name string) Case { return among(append(Set(), Beyond()...), name) }

func among(cases []Case, name string) Case {
	return cases[slices.IndexFunc(cases, func(c Case) bool { return c.Name == name })]
}

func TestTheCostOfAClaim(t *testing.T) {
	for name, limit := range map[string]float64{"1": 2160, "1H": 1.4 * 1094, "5": 10_000} {
		s, err := caseNamed(name).Run(t.Context(), 0.9, 150, Budget)
		if err != nil {
			t.Fatal(err)
		}
		if e := s.Evaluations; e.Mean-2*e.Stderr > limit {
			t.Errorf("case %s takes %.0f ± %.0f measurements, and should take %.0f", name, e.Mean, e.Stderr, limit)
		}
	}
}

// An error that more measurements do not lower has to change the stencil. One that does not leaves
// a few runs in a hundred without a claim for ever, which a mean over few trials hides.
func TestNoRunIsStuck(t *testing.T) {
	gap := Gap()
	for why, c := range map[string]struct {
		Case
		confidence float64
		budget     int64
	}{
		"a wall that spoils an entry of H":      {caseNamed("2"), 0.99, 30_000},
		"a loss that levels off like a kink":    {among(gap, "far"), 0.99, 100_000},
		"a survey that is far from its minimum": {caseNamed("7"), 0.9, Budget},
		"a flat axis whose noise seems to grow": {among(gap, "6"), 0.9, Budget / 4},
	} {
		if s, err := c.Run(t.Context(), c.confidence, 200, c.budget); err != nil || s.Claims < s.Trials {
			t.Errorf("%s: %d claims in %d trials, %v", why, s.Claims, s.Trials, err)
		}
	}
}

func TestATrapSaysWhyThereIsNoClaim(t *testing.T) {
	for name, why := range map[string]string{"6": "flat along a combination of", "ring": "looks flat along"} {
		c := caseNamed(name)
		c.Spec.Budget.Evaluations = 200_000
		result, err := sastop.Optimize(t.Context(), c.Spec, c.Problem)
		if err != nil || !strings.Contains(strings.Join(result.Warnings, " "), why) {
			t.Errorf("case %s: %v, %v", name, err, result.Warnings)
		}
	}
}

// The paper's rule, which looks only at dispersion, must fail the same judge.
func TestTheJudgeCanFail(t *testing.T) {
	c := caseNamed("3")
	c.Spec.Gains.Step = 0.01
	c.Spec.Stop = sastop.Stop{Rule: sastop.Spectral, Hessian: [][]float64{{4, 4}, {4, 10}}, Noise: [][]float64{{100, 0}, {0, 100}}}
	s, err := c.Run(t.Context(), 0.9, 50, Budget)
	if err != nil || c.Fault(s) != "too many false claims" {
		t.Errorf("%v, %+v", err, s.FalseClaims)
	}
	if fault := caseNamed("1").Fault(study.Summary{Rule: sastop.Distance, Trials: 100, Claims: 94, Confidence: 0.9, FalseClaims: &sastop.Mean{}}); fault != "too few claims" {
		t.Errorf("94 claims in 100: %q", fault)
	}
}
