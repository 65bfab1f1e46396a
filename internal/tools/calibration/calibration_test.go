package calibration

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func among(cases []Case, name string) Case {
	return cases[slices.IndexFunc(cases, func(c Case) bool { return c.Name == name })]
}

func caseNamed(name string) Case { return among(append(Set(), Beyond()...), name) }

// The tests' seeds are not the fresh ones, which only `make calibrate` uses.
func planOf(trials int, budget int64) Plan {
	return Plan{Confidence: 0.9, Trials: trials, FirstSeed: 1, Budget: budget}
}

// Wald's bounds are at most 2% wrong verdicts at 0.7 and 1.3 times the allowed rate. Four standard errors are added.
func TestThePassRuleHasItsErrorRates(t *testing.T) {
	const cases = 2000
	random, most := rand.New(rand.NewPCG(1, 2)), 0.02+4*math.Sqrt(0.02*0.98/cases)
	for _, confidence := range []float64{0.9, 0.99} {
		for times, passing := range map[float64][2]float64{0: {1, 1}, 0.7: {1 - most, 1}, 1: {0.3, 0.6}, 1.3: {0, most}, 2.5: {0, 0.001}} {
			passed := 0
			for range cases {
				var tally Tally
				for !tally.Settled(confidence) {
					tally.Trials++
					tally.Exceeded += count(random.Float64() < times*(1-confidence))
				}
				passed += count(tally.Earned(confidence))
			}
			if share := float64(passed) / cases; share < passing[0] || share > passing[1] {
				t.Errorf("at confidence %g, a rule with %g times the allowed rate passes %g of the time, want %v", confidence, times, share, passing)
			}
		}
	}
}

func TestFault(t *testing.T) {
	for _, c := range []struct {
		tally Tally
		trap  bool
		want  string
	}{
		{Tally{Trials: 20, Claims: 20}, false, "too few trials to tell"},
		{Tally{Trials: 1000, Claims: 1000, Exceeded: 98}, false, "too few trials to tell"},
		{Tally{Trials: 100, Claims: 95}, false, ""},
		{Tally{Trials: 100, Claims: 94}, false, "too few claims"},
		{Tally{Trials: 100}, true, ""},
		{Tally{Trials: 100, Exceeded: 25}, true, "too many false claims"},
	} {
		if got := (Case{Trap: c.trap}).Fault(c.tally, 0.9); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestSettleGoesOnWithFurtherSeeds(t *testing.T) {
	c := caseNamed("1")
	settled, err := c.Settle(t.Context(), planOf(3, 300))
	if err != nil || !settled.Settled(0.9) {
		t.Fatalf("%+v, %v", settled, err)
	}
	direct, err := c.Run(t.Context(), planOf(settled.Trials, 300))
	if math.Abs(direct.Logs-settled.Logs) < 1e-9 {
		direct.Logs = settled.Logs
	}
	if err != nil || direct != settled {
		t.Errorf("in steps %+v, and at once %+v, %v", settled, direct, err)
	}
}

// The paper's rule, which looks only at dispersion, must fail the same judge.
func TestTheJudgeCanFail(t *testing.T) {
	c := caseNamed("3")
	c.Spec.Gains.Step = 0.01
	c.Spec.Stop = sastop.Stop{Rule: sastop.Spectral, Hessian: [][]float64{{4, 4}, {4, 10}}, Noise: [][]float64{{100, 0}, {0, 100}}}
	tally, err := c.Settle(t.Context(), planOf(20, Budget))
	if err != nil || c.Fault(tally, 0.9) != "too many false claims" || tally.False == 0 || tally.False > tally.Exceeded {
		t.Errorf("%+v, %v", tally, err)
	}
}

// This is the quick part of `make calibrate`: a few cheap cases, under the same pass rule.
func TestCalibration(t *testing.T) {
	sets := Sets()
	for set, names := range map[string][]string{
		"drawn-distance": {"no-noise", "at-bounds", "bowl"},
		"drawn-gap":      {"no-noise", "shared-noise"},
		"improvement":    {"4", "10"},
	} {
		for _, name := range names {
			t.Run(set+"/"+name, func(t *testing.T) {
				c := among(sets[set], name)
				tally, err := c.Settle(t.Context(), planOf(60, Budget))
				if err != nil {
					t.Fatal(err)
				}
				if fault := c.Fault(tally, 0.9); fault != "" {
					t.Errorf("%s: %+v", fault, tally)
				}
			})
		}
	}
}

// The limits are half as much again as the costs in the manual.
func TestTheCostOfAClaim(t *testing.T) {
	for name, limit := range map[string]float64{"1": 8000, "1H": 3400, "5": 8000} {
		tally, err := caseNamed(name).Run(t.Context(), planOf(40, Budget))
		if err != nil || tally.Typical() > limit {
			t.Errorf("case %s takes %.0f measurements, and should take %.0f: %v", name, tally.Typical(), limit, err)
		}
	}
}

// An error that more measurements do not lower has to change the design. One that does not leaves
// a few runs in a hundred without a claim for ever, which a mean over few trials hides.
func TestNoRunIsStuck(t *testing.T) {
	gap := Gap()
	for why, c := range map[string]struct {
		Case
		confidence float64
	}{
		"a wall that spoils an entry of H":      {caseNamed("2"), 0.99},
		"a loss that levels off like a kink":    {among(gap, "far"), 0.99},
		"a sample that is far from its minimum": {caseNamed("7"), 0.9},
		"a flat axis whose noise seems to grow": {among(gap, "6"), 0.9},
	} {
		t.Run(why, func(t *testing.T) {
			plan := planOf(100, Budget)
			plan.Confidence = c.confidence
			if tally, err := c.Run(t.Context(), plan); err != nil || tally.Claims < tally.Trials {
				t.Errorf("%+v, %v", tally, err)
			}
		})
	}
}

// 150 seeds miss one outcome in 50 in 4.8% of runs. A run that has met it must not claim on a later sample that has not.
func TestARareOutcomeIsNotForgotten(t *testing.T) {
	const runs, most = 400, 28 // 4.8% and two standard errors
	c, missed := among(Misleading(), "rare"), 0
	for c.Spec.Seed = range int64(runs) {
		result, err := sastop.Optimize(t.Context(), c.Spec, c.Problem)
		if err != nil {
			t.Fatal(err)
		}
		missed += count(math.Abs(result.Theta[0]+0.5) < 1e-6) // the minimum without it
	}
	if missed > most {
		t.Errorf("%d of %d runs claim the minimum of the usual outcome", missed, runs)
	}
}

func TestATrapSaysWhyThereIsNoClaim(t *testing.T) {
	const runs = 10
	for name, why := range map[string]string{"6": "flat along a combination of", "ring": "looks flat along"} {
		c, right, last := caseNamed(name), 0, ""
		for c.Spec.Seed = range int64(runs) {
			c.Spec.Budget.Evaluations = 30_000
			result, err := sastop.Optimize(t.Context(), c.Spec, c.Problem)
			if err != nil {
				t.Fatal(err)
			}
			last = strings.Join(result.Warnings, " ")
			right += count(strings.Contains(last, why))
		}
		if right < 7 {
			t.Errorf("case %s says why in %d of %d runs, and last: %s", name, right, runs, last)
		}
	}
}
