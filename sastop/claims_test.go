package sastop_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sastop/sastop/sastop"
)

// These are inputs on which a claim that rests on the search's own sample goes wrong.

// falseClaims counts the runs that met their tolerance although their error is above it, and all that met it.
func (e ensemble) falseClaims(off func(x []float64) float64) (wrong, claims int) {
	for _, r := range e {
		if r.Reason == sastop.ToleranceMet {
			if claims++; off(r.Theta) > r.Tolerance {
				wrong++
			}
		}
	}
	return wrong, claims
}

func TestAWellFarFromZeroIsNeverClaimedAtTheStart(t *testing.T) {
	well := func(x []float64) float64 { return -math.Expm1(-(sq(x[0]-1e6-1) + sq(x[1]-1)) / 8) }
	e := runEnsemble(t, parse(t, `{"parameters": [{"start": 1000003}, {"start": 3}], "stop": {"rule": "gap", "tolerance": 0.02}, "budget": {"evaluations": 20000}}`),
		sastop.Loss(func(x []float64, seed int64) float64 { return well(x) + 0.02*noise(x, seed) }), 20)
	if wrong, claims := e.falseClaims(well); wrong > 2 || claims < 5 {
		t.Errorf("%d of %d claims are false", wrong, claims)
	}
}

func TestARareWildSeedIsReportedAndNotErased(t *testing.T) {
	for seed := range 30 {
		met := false
		r := optimize(t, fmt.Sprintf(`{%s, "seed": %d, "stop": {"tolerance": 0.1}, "budget": {"evaluations": 5000}}`, plane, seed), sastop.Loss(func(x []float64, seed int64) float64 {
			if rand.New(rand.NewPCG(uint64(seed), 7)).IntN(100) > 0 {
				return bowl(x, seed)
			}
			met = true
			return bowl(x, seed) + 1e5*(x[0]+5)
		}))
		if met && r.Reason == sastop.ToleranceMet && r.Theta[0] > 0 && len(r.Warnings) == 0 {
			t.Errorf("seed %d: %v: %s", seed, r.Theta, r.Claim)
		}
	}
}

func TestAValleyAcrossAWholeNumberIsNotClaimedOnItsSide(t *testing.T) {
	e := runEnsemble(t, parse(t, `{"parameters": [{"start": 300, "integer": true}, {"start": 250}], "stop": {"tolerance": 5}, "budget": {"evaluations": 10000}}`),
		sastop.Loss(func(x []float64, seed int64) float64 {
			return sq(x[0]-x[1]) + 1e-4*sq(x[0]+x[1]-1000) + 0.1*noise(x, seed)
		}), 30)
	if wrong, claims := e.falseClaims(func(x []float64) float64 { return math.Hypot(x[0]-500, x[1]-500) }); wrong > 3 || claims < 24 {
		t.Errorf("%d of %d claims are false", wrong, claims)
	}
}

func TestTheOrderWithinASeedFavoursNoPoint(t *testing.T) {
	last := int64(-1)
	timing := sastop.Loss(func(x []float64, seed int64) float64 {
		loss := 100 + 0.1*bowl(x, seed)
		if seed == last { // a warm cache
			loss *= 0.97
		}
		last = seed
		return loss
	})
	e := runEnsemble(t, parse(t, `{`+plane+`, "budget": {"evaluations": 4000}}`), timing, 12)
	for _, r := range e {
		if truth := 0.1 * (13 - sq(r.Theta[0]-1) - sq(r.Theta[1]-1)); truth < 1 || math.Abs(r.Saving.Mean-truth) > 0.1 {
			t.Errorf("%v saves %g, and is said to save %+v", r.Theta, truth, r.Saving)
		}
	}
}

func TestFewerSeedsBuyACheapClaimThatSaysSo(t *testing.T) {
	quiet := sastop.Loss(func(x []float64, seed int64) float64 { return sq(x[0]-1) + sq(x[1]-1) + 0.02*noise(x, seed) })
	for _, r := range runEnsemble(t, parse(t, `{`+plane+`, "stop": {"tolerance": 0.1, "min_seeds": 12}}`), quiet, 20) {
		if says(t, r.Claim, "stop.min_seeds accepted"); r.Reason != sastop.ToleranceMet || r.Evaluations > 250 {
			t.Errorf("%s after %d measurements", r.Reason, r.Evaluations)
		}
	}
	says(t, optimize(t, `{`+plane+`, "stop": {"tolerance": 0.1}}`, sastop.Loss(bowl)).Claim, "rarer than one seed in 50", "narrower than the probes, which reached ±")
}

// The start lies in a hole that no probe finds again, so every claim elsewhere is refuted.
func TestARefutedClaimIsVoidAndTheRunGoesOn(t *testing.T) {
	atStart := 0
	r := optimize(t, `{`+plane+`, "gains": {"step": 0.2, "perturbation": 0.5}, "stop": {"tolerance": 0.2}, "budget": {"evaluations": 6000}}`,
		sastop.Loss(func(x []float64, seed int64) float64 {
			if x[0] == 3 && x[1] == -2 {
				atStart++
				return -50
			}
			return bowl(x, seed)
		}))
	if says(t, warnings(r), "claims proved void"); r.Reason != sastop.BudgetExhausted || r.Bound != nil || r.Evaluations < 5800 || atStart <= 60 {
		t.Errorf("%+v, after %d measurements of the start", r, atStart)
	}
	near(t, r, 0, 3, -2)
}

func TestARefutedEstimateGivesWayToTheBestVerifiedPoint(t *testing.T) {
	const budget, closing = 2000, 40
	calls := 0
	r := optimize(t, fmt.Sprintf(`{%s, "budget": {"evaluations": %d}}`, plane, budget), sastop.Loss(func(x []float64, seed int64) float64 {
		if calls++; calls > budget-closing && x[0] != 3 {
			return 99
		}
		return bowl(x, seed)
	}))
	says(t, warnings(r), "The best point that the search had measured is returned")
	near(t, r, 0.5, 1, 1)
}
