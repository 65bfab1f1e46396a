package stop

import (
	"math"
	"slices"
	"testing"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

func TestARunThatCannotClaimSaysWhy(t *testing.T) {
	const trials = 10
	opposed := []space.Constraint{
		{Terms: []space.Term{{Index: 0, Factor: 1}, {Index: 1, Factor: 1}}},
		{Terms: []space.Term{{Index: 0, Factor: -1}, {Index: 1, Factor: -1}}},
	}
	for name, c := range map[string]struct {
		loss        func(x []float64, seed int64) float64
		tolerance   float64
		constraints []space.Constraint
		cause       Cause
		along       []int
	}{
		"a constant":       {loss: func([]float64, int64) float64 { return 1 }, cause: Unchanging},
		"the seed alone":   {loss: func(_ []float64, seed int64) float64 { return float64(seed % 7) }, cause: Unchanging},
		"too much noise":   {loss: plus(0.1, bowl), tolerance: 1e-5, cause: Noisy},
		"an idle one":      {loss: plus(0.01, func(x []float64) float64 { return x[0] * x[0] }), cause: Flat, along: []int{1}},
		"a line of minima": {loss: plus(0.01, func(x []float64) float64 { return numeric.Square(x[0] - x[1]) }), cause: Flat, along: []int{0, 1}},
		"no bottom":        {loss: plus(0.01, func(x []float64) float64 { return x[0]*x[0] - x[1] }), cause: Descending},
		"only failures":    {loss: func([]float64, int64) float64 { return math.NaN() }, cause: Failing},
		"no room":          {loss: plus(0.01, bowl), constraints: opposed, cause: Cornered},
		"wild seeds": {loss: func(x []float64, seed int64) float64 {
			return bowl(x) + 1e9*(x[0]+5)*float64(1-min(seed%20, 1))
		}, cause: Wild},
	} {
		var verdicts []Verdict
		for seed := range int64(trials) {
			r := &trial{goal: goalOf(2, 0.05, seed), rule: Distance, hint: hintAt(0.5, 0.2, -0.2), loss: c.loss}
			if r.goal.Space = space.New([]space.Parameter{free, free}, c.constraints); c.tolerance > 0 {
				r.goal.Tolerance = c.tolerance
			}
			if f := r.run(5000); r.claims(f) || f.Verdict.Cause != c.cause || !slices.Equal(f.Verdict.Along, c.along) {
				verdicts = append(verdicts, f.Verdict)
			}
		}
		if len(verdicts) > 1 { // a budget may end on a sample that is too new to tell
			t.Errorf("%s: want cause %d along %v, got %+v", name, c.cause, c.along, verdicts)
		}
	}
}

func TestNothingIsClaimedAtASaddleOrOnAPlain(t *testing.T) {
	for want, loss := range map[Cause]func(x []float64) float64{
		Descending: func(x []float64) float64 { return x[0]*x[0] - x[1]*x[1] },
		Plateau:    func([]float64) float64 { return 0 },
	} {
		for name, rule := range rules {
			r := &trial{goal: goalOf(2, 1, 1), hint: hintAt(1, 0, 0), loss: plus(0.01, loss)}
			if v := rule(&r.goal, r.sample(UsualSeeds(0.9)), nil, true).Verdict; !math.IsNaN(v.Bound) || v.Cause != want {
				t.Errorf("%s: want cause %d, got %+v", name, want, v)
			}
		}
	}
}

func TestNothingIsClaimedWhileASuspectSeedWaits(t *testing.T) {
	for name, rule := range rules {
		r := &trial{goal: goalOf(1, 1, 1), hint: hintAt(1, 0), loss: plus(0.01, bowl)}
		r.sample(UsualSeeds(0.9))
		if r.audit.Suspect(7); r.claims(rule(&r.goal, r.goal.Fit(r.audit), nil, true)) {
			t.Errorf("%s claims before the seed is measured", name)
		}
		r.audit.Stage[0] = 1
		if r.finishStage(); !r.claims(rule(&r.goal, r.goal.Fit(r.audit), nil, true)) {
			t.Errorf("%s claims nothing after the seed has proved sound", name)
		}
	}
}

func TestAnObjectiveThatMovedIsTrustedOnlyOnceItHasKeptStill(t *testing.T) {
	for name, rule := range rules {
		var minimum, speed = 0.0, 1e-3
		r := &trial{goal: goalOf(1, 1, 1), hint: hintAt(1, 0), loss: plus(0.01, func(x []float64) float64 {
			minimum += speed
			return numeric.Square(x[0] - minimum)
		})}
		m := r.sample(UsualSeeds(0.9))
		f := rule(&r.goal, m, nil, true)
		if r.claims(f) || f.Verdict.Cause != Moving {
			t.Errorf("%s: while it moves, %+v", name, f.Verdict)
		}
		speed = 0
		r.audit.Steer(m, f.Aim, r.hint)
		moved := r.audit.Record.Measured
		for r.finishStage(); !r.claims(rule(&r.goal, r.goal.Fit(r.audit), nil, true)) && r.audit.Record.Measured < 20*moved; r.finishStage() {
			r.audit.Stage[0] = 20
		}
		if measured := r.audit.Record.Measured; measured < 2*moved || measured >= 20*moved {
			t.Errorf("%s: it moved for %d measurements, and was trusted after %d", name, moved, measured)
		}
	}
}
