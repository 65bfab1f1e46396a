package stop

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// known is a quadratic with its minimum at 0, whose gradient Hx + Lξ is measured. H and Σ = LLᵀ are given.
func known(hessian *mat.SymDense, root mat.Matrix) *trial {
	n := hessian.SymmetricDim()
	r := &trial{goal: goalOf(n, 1, 1), hint: hintAt(1, make([]float64, n)...), hessian: hessian, noise: numeric.Sandwich(root, identity(n))}
	r.gradient = func(x []float64, seed int64, answer []float64) {
		clear(answer)
		for j, random := 0, generator(seed); j < n; j++ {
			for i, normal := 0, random.NormFloat64(); i < n; i++ {
				answer[i] += hessian.At(i, j)*x[j] + root.At(i, j)*normal
			}
		}
	}
	return r
}

// meanTail is the probability that the error exceeds a rule's bound, averaged over the seeds of its draws.
func meanTail(g Goal, m *audit.Model, rule Rule, seeds int64, tail func(bound float64) float64) (mean float64) {
	for g.Seed = 0; g.Seed < seeds; g.Seed++ {
		mean += tail(rule(&g, m, nil, true).Verdict.Bound) / float64(seeds)
	}
	return mean
}

// The minimum's error has the covariance H⁻¹ΣH⁻¹/n. With Σ = H² it is spherical, and with Σ = H the gap is χ²/2n.
// A bound must keep some of the allowed tail back for repeated looks, but not most of it.
func TestBoundsMatchTheirClosedForms(t *testing.T) {
	skew := mat.NewSymDense(3, []float64{4, 2, -1, 2, 3, 0.5, -1, 0.5, 2})
	for _, h := range []*mat.SymDense{mat.NewSymDense(1, []float64{3}), skew} {
		p := h.SymmetricDim()
		chi, box := distuv.ChiSquared{K: float64(p)}, []float64{1, 2, 1.5}[:p]
		spherical, matched := known(h, h), known(h, numeric.SquareRoot(h))
		round, alike := spherical.sample(10000), matched.sample(10000)
		n := round.Seeds
		for name, c := range map[string]struct {
			rule  Rule
			model *audit.Model
			box   []float64
			tail  func(bound float64) float64
		}{
			"distance": {Distance, round, nil, func(bound float64) float64 { return chi.Survival(n * bound * bound) }},
			"gap":      {Gap, alike, nil, func(bound float64) float64 { return chi.Survival(2 * n * bound) }},
			"box": {Distance, round, box, func(bound float64) float64 {
				inside := 1.0
				for _, side := range box {
					inside *= math.Erf(bound * side * math.Sqrt(n/2))
				}
				return 1 - inside
			}},
		} {
			g := spherical.goal
			g.Box = c.box
			for confidence, allowed := range map[float64][2]float64{0.9: {0.05, 0.095}, 0.99: {0.004, 0.01}, 0.9999: {0, 0.0001}} {
				g.Confidence = confidence
				seeds := int64(math.Max(60*(1-confidence)/0.1, 6))
				if tail := meanTail(g, c.model, c.rule, seeds, c.tail); !(tail > allowed[0] && tail < allowed[1]) {
					t.Errorf("%s, p=%d: at confidence %g the bound is exceeded with probability %.3g", name, p, confidence, tail)
				}
			}
		}
		v := Distance(&spherical.goal, round, nil, true).Verdict
		for _, halfWidth := range v.Uncertainty {
			near(t, "a half-width in standard errors", halfWidth*math.Sqrt(n), 1.8, 0.2)
		}
		want := math.Sqrt(chi.Quantile(0.9) / n)
		near(t, "the dispersion", LocalDispersion(&spherical.goal, round, nil, true).Verdict.Bound, want, 0.05*want)
	}
}

// exact returns a goal, and the model of ½|x|² around 0 on axes of length 1. A test may set its estimates, which are in Units.
func exact(parameters ...space.Parameter) (*Goal, *audit.Model) {
	r := &trial{goal: goalOf(len(parameters), 1, 1), hint: hintAt(1, make([]float64, len(parameters))...), loss: plus(1e-9, bowl)}
	r.goal.Space = space.New(parameters, nil)
	return &r.goal, r.sample(UsualSeeds(0.9))
}

var free = between(math.Inf(-1), math.Inf(1))

func TestABoundCountsEveryErrorAndBias(t *testing.T) {
	// Each case is about the point (0, 0), where the slope along x is 0.1 if it is not given.
	for name, c := range map[string]struct {
		slope, curvature, entry audit.Estimate
		least, most             float64 // of the distance
	}{
		"nothing":               {least: 0.0999, most: 0.1001},
		"the slope's error":     {slope: audit.Estimate{Error: 0.1}, least: 0.1 + 0.128, most: 0.1 + 0.17},
		"the slope's bias":      {slope: audit.Estimate{Bias: 0.2}, least: 0.2999, most: 0.3001},
		"the curvature's error": {curvature: audit.Estimate{Error: 0.25}, least: 0.1 / (1 - 0.25*1.28), most: 0.1 / (1 - 0.25*1.7)},
		"the curvature's bias":  {curvature: audit.Estimate{Bias: 0.5}, least: 0.1999, most: 0.2001},
		// With an entry e, the minimum is 0.1·√(1 + e²)/(1 − e²) away.
		"an entry's error": {entry: audit.Estimate{Error: 0.25}, least: 0.130, most: 0.15},
		"an entry's bias":  {entry: audit.Estimate{Bias: 0.5}, least: 0.1490, most: 0.1491},
	} {
		g, m := exact(free, free)
		set := func(e *audit.Estimate, mean float64, to audit.Estimate) {
			*e = audit.Estimate{Mean: mean / m.Unit, Error: to.Error / m.Unit, Bias: to.Bias / m.Unit}
		}
		set(&m.Axes[0].Slope, 0.1, c.slope)
		set(m.Curvature(0), 1, c.curvature)
		set(&m.Hessian[1], 0, c.entry)
		set(&m.Hessian[2], 0, c.entry)
		var distance, gap float64
		const seeds = 10
		for g.Seed = 0; g.Seed < seeds; g.Seed++ {
			distance += Distance(g, m, []float64{0, 0}, true).Verdict.Bound / seeds
			gap += Gap(g, m, []float64{0, 0}, true).Verdict.Bound / seeds
		}
		if !(distance >= c.least && distance <= c.most) {
			t.Errorf("with %s the distance is %g, want %g to %g", name, distance, c.least, c.most)
		}
		// The gap is half the slope times the move along x, which is most of the distance.
		if least := 0.1 * c.least / 2 * 0.89; !(gap >= least && gap <= c.most*c.most/2*1.001) {
			t.Errorf("with %s the gap is %g, want %g to %g", name, gap, least, c.most*c.most/2)
		}
	}
}

func TestAMinimumBeyondTheNodesHasNoDistance(t *testing.T) {
	g, m := exact(free)
	m.Axes[0].Slope.Bias = 3 / m.Unit
	if v := Distance(g, m, nil, true).Verdict; !math.IsNaN(v.Bound) {
		t.Errorf("the minimum may be 3 axes away, and the distance is %g", v.Bound)
	}
	if g.Tolerance = 10; !(Gap(g, m, nil, true).Verdict.Bound >= 4.5) {
		t.Errorf("the gap may be 4.5, and the bound is %g", Gap(g, m, nil, true).Verdict.Bound)
	}
}

func TestAPointBeyondTheNodesHasNoGap(t *testing.T) {
	g, m := exact(free)
	g.Tolerance = 100
	near(t, "the gap within the nodes", Gap(g, m, []float64{0.5}, true).Verdict.Bound, 0.125, 1e-6)
	if v := Gap(g, m, []float64{3}, true).Verdict; !math.IsNaN(v.Bound) {
		t.Errorf("three axes away, the gap is %g", v.Bound)
	}
}

// If a face cut the draws short, a run would stop soonest when chance had put its estimate near that face.
func TestAFaceThatHoldsNothingDoesNotNarrowABound(t *testing.T) {
	bound := func(p space.Parameter) float64 {
		g, m := exact(p)
		m.Axes[0].Slope.Error = 0.1 * m.Design.Lines[0].Axis[0] / m.Unit
		return Distance(g, m, nil, true).Verdict.Bound
	}
	near(t, "the bound on a face", bound(between(0, 100)), bound(free), 1e-3)
}

func TestALevelAxisCountsItsSlopeToTheHorizon(t *testing.T) {
	r := &trial{goal: goalOf(2, 1, 1), hint: hintAt(1, 0, 0), loss: func(x []float64, _ int64) float64 { return x[0]*x[0] + 0.01*x[1] }}
	m, horizon := r.sample(UsualSeeds(0.9)), r.goal.Space.Horizon(1, 0)
	v := Gap(&r.goal, m, nil, true).Verdict
	if near(t, "the gap", v.Bound, 0.01*horizon, 1e-9); !slices.Equal(v.Open, []int{1}) || v.Reach != horizon {
		t.Errorf("it is open along %v up to %g, want [1] and %g", v.Open, v.Reach, horizon)
	}
}

func TestTheGateIsStrictAndRisesWithEachSample(t *testing.T) {
	r := known(mat.NewSymDense(1, []float64{1}), identity(1))
	r.sample(10)
	// A curvature of 0 passes the gate with this probability. Over all samples, those must sum to well under what is allowed.
	for _, r.goal.Confidence = range []float64{0.9, 0.99} {
		var sum float64
		for r.audit.Record.Tried = 0; r.audit.Record.Tried < 1000; r.audit.Record.Tried++ {
			sum += distuv.UnitNormal.Survival(r.goal.Fit(r.audit).Gate)
		}
		if allowed := (1 - r.goal.Confidence) / 2; sum > allowed {
			t.Errorf("at confidence %g the chances sum to %g", r.goal.Confidence, sum)
		}
	}
}

func TestEachLargeSampleIsCountedOnce(t *testing.T) {
	r := &trial{goal: goalOf(1, 1e-6, 1), hint: hintAt(1, 0), loss: plus(1, bowl)}
	m := r.sample(UsualSeeds(0.9))
	for range 2 {
		r.audit.Stage = audit.Counts{}
		if r.audit.Steer(m, Distance(&r.goal, m, nil, false).Aim, r.hint); r.audit.Record.Tried != 1 {
			t.Fatalf("%d samples are counted", r.audit.Record.Tried)
		}
		m = r.goal.Fit(r.audit)
	}
}

func TestLookingAgainChangesNothing(t *testing.T) {
	r := &trial{goal: goalOf(2, 1, 1), hint: hintAt(1, 0.1, 0.1), loss: plus(0.3, bowl)}
	m := r.sample(UsualSeeds(0.9))
	for name, rule := range rules {
		// A look that is not final must give the very bound that it would claim.
		if first, again := rule(&r.goal, m, nil, false), rule(&r.goal, r.goal.Fit(r.audit), nil, true); !r.claims(first) || !reflect.DeepEqual(first.Verdict, again.Verdict) {
			t.Errorf("%s: %+v, and then %+v", name, first.Verdict, again.Verdict)
		}
	}
}

// A bound from few draws varies with their seed, by a tenth at 125 of them.
func TestAClaimRestsOnEnoughDraws(t *testing.T) {
	g, m := exact(free)
	m.Axes[0].Slope.Error = 0.1 / m.Unit
	var bounds []float64
	for g.Seed = 0; g.Seed < 40; g.Seed++ {
		bounds = append(bounds, Distance(g, m, nil, false).Verdict.Bound)
	}
	if slices.Min(bounds) < 0.8*slices.Max(bounds) {
		t.Errorf("the bounds range from %g to %g", slices.Min(bounds), slices.Max(bounds))
	}
}

func TestAnUncertainCurvatureWidensTheDispersion(t *testing.T) {
	g, m := exact(free)
	m.Axes[0].Slope.Error = 0.1 / m.Unit
	certain := LocalDispersion(g, m, nil, true).Verdict.Bound
	m.Curvature(0).Error = 0.2 / m.Unit
	near(t, "the bound", certain, 0.1*g.z(), 1e-6)
	if uncertain := LocalDispersion(g, m, nil, true).Verdict.Bound; !(uncertain > 1.1*certain) {
		t.Errorf("with H known to a fifth the bound is %g, and with H known %g", uncertain, certain)
	}
}

func TestTheUsualSeedsMeetAnOutcomeOfOneInFifty(t *testing.T) {
	for _, confidence := range []float64{0.5, 0.9, 0.99, 0.9999} {
		if missed := math.Pow(1-1.0/50, UsualSeeds(confidence)); missed > (1-confidence)/2 || missed < (1-confidence)/3 {
			t.Errorf("at confidence %g it is missed with probability %g", confidence, missed)
		}
	}
}

func TestAClaimRestsOnTheLeastSeeds(t *testing.T) {
	for name, rule := range rules {
		for minSeeds, want := range map[int]float64{0: 150, 12: 12, 400: 400} {
			r := &trial{goal: goalOf(2, 0.1, 1), rule: rule, hint: hintAt(1, 0.1, 0.1), loss: plus(0.001, bowl)}
			r.goal.MinSeeds = minSeeds
			if v := rule(&r.goal, r.sample(want/2), nil, true).Verdict; v.Cause != FewSeeds || !math.IsNaN(v.Bound) {
				t.Errorf("%s, min_seeds %d: half the seeds give %+v", name, minSeeds, v)
			}
			if f := r.run(1e4); !r.claims(f) || f.Verdict.Seeds < want || f.Verdict.Seeds > 2*want {
				t.Errorf("%s, min_seeds %d: %+v", name, minSeeds, f.Verdict)
			}
		}
	}
}

func TestTwelveSeedsClaimAQuietBowlWithin250Measurements(t *testing.T) {
	for name, rule := range rules {
		for seed := range int64(20) {
			r := &trial{goal: goalOf(2, 0.1, seed), rule: rule, hint: hintAt(1, 0.1, 0.1), loss: plus(0.001, bowl)}
			if r.goal.MinSeeds = 12; !r.claims(r.run(250)) || r.audit.Record.Measured > 250 {
				t.Errorf("%s, seed %d: %d measurements", name, seed, r.audit.Record.Measured)
			}
		}
	}
}

// rare is ½x² with a slope of ½ that one seed in so many turns around.
func rare(seeds int) func(x []float64, seed int64) float64 {
	return func(x []float64, seed int64) float64 {
		if generator(seed).IntN(seeds) == 0 {
			return bowl(x) - float64(seeds-1)*x[0]/2
		}
		return bowl(x) + x[0]/2
	}
}

func TestARareOutcomeCallsForMoreSeeds(t *testing.T) {
	r := &trial{goal: goalOf(1, 1e-3, 1), hint: hintAt(1, 0), loss: rare(40)}
	m := r.sample(400)
	r.audit.Steer(m, Distance(&r.goal, m, nil, false).Aim, r.hint)
	if seeds := Distance(&r.goal, r.goal.Fit(r.audit), nil, false).Aim.Seeds; seeds < 2*UsualSeeds(0.9) {
		t.Errorf("it asks for %g seeds", seeds)
	}
}

func TestAMinimumOnAFaceOrAtWholeNumbersIsClaimed(t *testing.T) {
	whole := between(-10, 10)
	whole.Integer = true
	loss := plus(0.05, func(x []float64) float64 { return numeric.Square(x[0]-1.3) + numeric.Square(x[1]-1) })
	for name, c := range map[string]struct {
		first   space.Parameter
		sum     []space.Constraint
		minimum []float64
	}{
		"a bound":        {between(-10, 0.5), nil, []float64{0.5, 1}},
		"a whole number": {whole, nil, []float64{1, 1}},
		"an inequality":  {free, []space.Constraint{{Terms: []space.Term{{Index: 0, Factor: 1}, {Index: 1, Factor: 1}}, Limit: 1.3}}, []float64{0.8, 0.5}},
		"an equality":    {free, []space.Constraint{{Terms: []space.Term{{Index: 0, Factor: 1}, {Index: 1, Factor: -1}}, Equal: true}}, []float64{1.15, 1.15}},
	} {
		const trials = 30
		claims, exceeded := 0, 0
		for seed := range int64(trials) {
			r := &trial{goal: goalOf(2, 0.05, seed), rule: Distance, hint: hintAt(0.5, 0, 0), loss: loss}
			r.goal.Space = space.New([]space.Parameter{c.first, free}, c.sum)
			if f := r.run(1e5); r.claims(f) {
				if claims++; floats.Distance(f.Theta, c.minimum, 2) > f.Verdict.Bound {
					exceeded++
				}
			}
		}
		if claims < trials-1 || exceeded > byChance(trials, 0.1) {
			t.Errorf("%s: %d claims in %d trials, and %d bounds exceeded", name, claims, trials, exceeded)
		}
	}
}
