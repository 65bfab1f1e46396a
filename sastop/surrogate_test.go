package sastop

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func scalarSurrogate(curvature, variance, rate float64, step decay) *surrogate {
	return newSurrogate(mat.NewSymDense(1, []float64{curvature}), mat.NewSymDense(1, []float64{variance}), []float64{rate}, step)
}

// turned returns the 2×2 matrix with these eigenvalues and axes at 0.7 radians.
func turned(first, second float64) *mat.SymDense {
	sin, cos := math.Sincos(0.7)
	off := (first - second) * sin * cos
	return mat.NewSymDense(2, []float64{first*cos*cos + second*sin*sin, off, off, first*sin*sin + second*cos*cos})
}

// wantCovariance compares each entry on the scale of its row's and column's deviations.
func wantCovariance(t *testing.T, k int64, got, want mat.Matrix, within float64) {
	t.Helper()
	n, _ := want.Dims()
	for i := range n {
		for j := range n {
			if !(math.Abs(got.At(i, j)-want.At(i, j)) <= within*math.Sqrt(want.At(i, i)*want.At(j, j))) {
				t.Errorf("k = %d: P[%d][%d] is %g, want %g", k, i, j, got.At(i, j), want.At(i, j))
			}
		}
	}
}

func TestSurrogateMatchesClosedForms(t *testing.T) {
	const a = 0.05
	for name, c := range map[string]struct {
		rate, power float64
		curvatures  [2]float64
		unitNoise   func(curvature, k float64) float64 // P for Σ = 1
		within      float64
	}{
		"constant step": {a, 0, [2]float64{0.01, 30}, func(h, k float64) float64 {
			return a * (1 - math.Pow(1-a*h, 2*k)) / (h * (2 - a*h))
		}, 1e-9},
		// With a_k = 1/(k+1), a curvature of 1 makes the iterate a plain mean of
		// the noise, and one of 2 a mean with weights 0, 1, …, k−1.
		"1/k step": {1, 1, [2]float64{1, 2}, func(h, k float64) float64 {
			if h == 1 {
				return 1 / k
			}
			return (2*k - 1) / (6 * k * (k - 1))
		}, 1e-4},
	} {
		t.Run(name, func(t *testing.T) {
			step, h := decay{power: c.power}, c.curvatures
			rotated := newSurrogate(turned(h[0], h[1]), turned(9, 4), filled(2, c.rate), step)
			for _, k := range []int64{2, 3, 100, 1000, 123_457, 1e9} {
				first, second := 9*c.unitNoise(h[0], float64(k)), 4*c.unitNoise(h[1], float64(k))
				wantCovariance(t, k, scalarSurrogate(h[0], 9, c.rate, step).covariance(k), mat.NewSymDense(1, []float64{first}), c.within)
				wantCovariance(t, k, scalarSurrogate(h[1], 4, c.rate, step).covariance(k), mat.NewSymDense(1, []float64{second}), c.within)
				wantCovariance(t, k, rotated.covariance(k), turned(first, second), c.within)
			}
		})
	}
}

// unalignedProblem has an H, a Σ and first steps that share no axes.
func unalignedProblem() (h, noise *mat.SymDense, rate []float64) {
	return mat.NewSymDense(3, []float64{4, 1, -2, 1, 3, 0.5, -2, 0.5, 9}),
		mat.NewSymDense(3, []float64{2, -1, 0.3, -1, 5, 1, 0.3, 1, 1}), []float64{0.2, 0.05, 0.1}
}

func TestSurrogateMatchesThePlainRecursion(t *testing.T) {
	h, noise, rate := unalignedProblem()
	for _, step := range []decay{{power: 0.501}, {offset: 50, power: 0.602}, {offset: 3, power: 1}, {}} {
		s, p := newSurrogate(h, noise, rate, step), mat.NewDense(3, 3, nil)
		for k, next := int64(0), int64(1); next < 20_000; k++ {
			var gain, keep, kept, added mat.Dense
			gain.Scale(step.exact(float64(k)), mat.NewDiagDense(3, rate))
			keep.Mul(&gain, h)
			keep.Sub(mat.NewDiagDense(3, filled(3, 1)), &keep)
			kept.Product(&keep, p, keep.T())
			added.Product(&gain, noise, &gain)
			p.Add(&kept, &added)
			if k+1 == next {
				wantCovariance(t, next, s.covariance(next), p, 2e-3)
				next = 3*next + 1
			}
		}
	}
}

func TestAsymptoticCovarianceMatchesClosedForms(t *testing.T) {
	const k = 1000
	for _, c := range []struct {
		step      decay
		unitNoise func(a, h float64) float64
	}{
		{decay{power: 0.6}, func(a, h float64) float64 { return a / (2 * h) / math.Pow(k, 0.6) }},
		{decay{power: 1}, func(a, h float64) float64 { return a * a / (2*a*h - 1) / k }},
		{decay{offset: 9, power: 1}, func(a, h float64) float64 { return a * a / (2*a*h - 1) / (k + 9) }},
	} {
		const a = 0.4
		rate := a / math.Pow(1+c.step.offset, c.step.power)
		first, second := 9*c.unitNoise(a, 2), 4*c.unitNoise(a, 7)
		wantCovariance(t, k, scalarSurrogate(2, 9, rate, c.step).asymptotic(k), mat.NewSymDense(1, []float64{first}), 1e-9)
		wantCovariance(t, k, newSurrogate(turned(2, 7), turned(9, 4), filled(2, rate), c.step).asymptotic(k), turned(first, second), 1e-9)
	}
}

func TestAsymptoticCovarianceIsTheRecursionsLimit(t *testing.T) {
	h, noise, rate := unalignedProblem()
	for _, step := range []decay{{power: 0.501}, {offset: 50, power: 0.602}, {offset: 20, power: 1}} {
		s := newSurrogate(h, noise, rate, step)
		wantCovariance(t, 1e10, s.asymptotic(1e10), s.covariance(1e10), 5e-3)
	}
}

func TestAsymptoticCovarianceNeedsALargeEnoughStep(t *testing.T) {
	for a, exists := range map[float64]bool{0.1: false, 0.25: false, 0.26: true} {
		if p := scalarSurrogate(2, 1, a, decay{power: 1}).asymptotic(100); (p != nil) != exists {
			t.Errorf("step %g/k at curvature 2: got %v", a, p)
		}
	}
}

func TestCubeHolding(t *testing.T) {
	const single, ofTwo = 1.6448536, 1.9488219 // normal quantiles at (1 + 0.9)/2 and (1 + √0.9)/2
	for _, c := range []struct {
		deviations []float64
		want       float64
	}{
		{[]float64{2}, 2 * single},
		{[]float64{3, 3}, 3 * ofTwo},
		{[]float64{1, 0.01, 0}, single},
		{[]float64{0, 0}, 0},
	} {
		if got := cubeHolding(c.deviations, 0.9); !(math.Abs(got-c.want) < 1e-5) {
			t.Errorf("deviations %v: got %g, want %g", c.deviations, got, c.want)
		}
	}
}
