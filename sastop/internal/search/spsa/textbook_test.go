package spsa

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/method"
)

func TestTextbookIsSpallsRecursion(t *testing.T) {
	const n, a, offset, c = 5, 0.05, 10.0, 0.3
	for _, replications := range []int{1, 3} {
		s := setting(1, many(n, free(3)))
		s.Replications, s.Gains = replications, method.Gains{Step: a, StepOffset: new(offset), Perturbation: c}
		f := noisy(bowl, 0.1)
		search, theta := begin(t, s, f), s.Space.Start()
		for k := range 200 {
			ak, ck := a/math.Pow(float64(k)+1+offset, 0.602), c/math.Pow(float64(k)+1, 0.101)
			search.plan()
			next, plus, minus := slices.Clone(theta), make([]float64, n), make([]float64, n)
			for j := range replications {
				seed := search.Point(0, 2*j, plus)
				if other := search.Point(0, 2*j+1, minus); other != seed {
					t.Fatalf("iteration %d: a pair has the seeds %d and %d", k, seed, other)
				}
				for i, v := range theta {
					delta := math.Copysign(1, plus[i]-v)
					if math.Abs(plus[i]-v-ck*delta)+math.Abs(minus[i]-v+ck*delta) > 1e-9 {
						t.Fatalf("iteration %d: probes %g and %g, want %g ± %g", k, plus[i], minus[i], v, ck)
					}
					next[i] -= ak * (f(plus, seed)[0] - f(minus, seed)[0]) / (2 * ck * delta) / float64(replications)
				}
			}
			search.round()
			if theta = next; !floats.EqualApprox(search.Latest().Point, theta, 1e-9) {
				t.Fatalf("iteration %d: θ = %v, want %v", k, search.Latest().Point, theta)
			}
		}
	}
}

// With a_k = 1/(k + 1) and the gradient θ − y, Robbins and Monro's iterate is the mean of the y.
func TestTextbookRobbinsMonroComputesAMean(t *testing.T) {
	s := setting(1, many(1, free(50)))
	s.Gradient, s.Gains = true, method.Gains{Step: 1, StepDecay: new(1.0)}
	var sum float64
	search := begin(t, s, func(x []float64, seed int64) []float64 {
		y := float64(seed % 100)
		sum += y
		return []float64{x[0] - y}
	})
	search.run(500)
	if got := search.Latest().Point[0]; math.Abs(got-sum/500) > 1e-9 {
		t.Errorf("θ = %g, want the mean %g", got, sum/500)
	}
}

// In one dimension a pair's difference is exact on a parabola, so θ − 1 shrinks by 1 − 2a in each iteration.
func TestTextbookContractsAParabola(t *testing.T) {
	s := setting(1, many(1, free(3)))
	s.Gains = method.Gains{Step: 0.1, StepDecay: new(0.0)}
	search := begin(t, s, noisy(bowl, 0))
	search.run(40)
	if got, want := search.Latest().Point[0], 1+2*math.Pow(0.8, 20); math.Abs(got-want) > 1e-12 {
		t.Errorf("θ = %g, want %g", got, want)
	}
}

func TestTextbookEstimatesTheGradientsCovariance(t *testing.T) {
	s := setting(1, many(2, free(1)))
	s.Gradient, s.Dispersed, s.Gains.Step = true, true, 0.05
	search := begin(t, s, bowlGradient(3))
	search.run(20_000)
	sigma := search.stored.(*Textbook).Recursion().Covariance()
	if got := []float64{sigma.At(0, 0), sigma.At(1, 1), sigma.At(0, 1)}; floats.Distance(got, []float64{9, 9, 0}, math.Inf(1)) > 0.5 {
		t.Errorf("Σ has %v, want 9, 9 and 0", got)
	}
}

func TestTextbookReportsAStepThatIsTooLarge(t *testing.T) {
	for name, s := range map[string]*method.Setting{"free": setting(1, many(3, free(3))), "bounded": setting(1, many(1, within(3, -5, 5)))} {
		s.Gains = method.Gains{Step: 100, StepDecay: new(0.0)}
		search := begin(t, s, noisy(bowl, 0))
		var err error
		for err == nil && search.measured < 1000 {
			err = search.Absorb(search.answers())
		}
		if !errors.Is(err, ErrDiverged) {
			t.Errorf("%s: got %v, want ErrDiverged", name, err)
		}
	}
}

func TestTextbookTakesNoStepFromAFailedMeasurement(t *testing.T) {
	s := setting(1, many(3, free(3)))
	s.Gains.Step = 0.1
	search := begin(t, s, noisy(func([]float64) float64 { return math.NaN() }, 0))
	if x := search.run(20); !slices.Equal(x, s.Space.Start()) || search.Stall() != method.Unchanging {
		t.Errorf("got %v with the stall %d, want the start and Unchanging", x, search.Stall())
	}
}
