package surrogate

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

func scalarSurrogate(curvature, variance, rate float64, step Decay) *Process {
	return NewProcess(mat.NewSymDense(1, []float64{curvature}), mat.NewSymDense(1, []float64{variance}), []float64{rate}, step)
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
			step, h := Decay{Power: c.power}, c.curvatures
			rotated := NewProcess(turned(h[0], h[1]), turned(9, 4), numeric.Filled(2, c.rate), step)
			for _, k := range []int64{2, 3, 100, 1000, 123_457, 1e9} {
				first, second := 9*c.unitNoise(h[0], float64(k)), 4*c.unitNoise(h[1], float64(k))
				wantCovariance(t, k, scalarSurrogate(h[0], 9, c.rate, step).Covariance(k), mat.NewSymDense(1, []float64{first}), c.within)
				wantCovariance(t, k, scalarSurrogate(h[1], 4, c.rate, step).Covariance(k), mat.NewSymDense(1, []float64{second}), c.within)
				wantCovariance(t, k, rotated.Covariance(k), turned(first, second), c.within)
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
	for _, step := range []Decay{{Power: 0.501}, {Offset: 50, Power: 0.602}, {Offset: 3, Power: 1}, {}} {
		s, p := NewProcess(h, noise, rate, step), mat.NewDense(3, 3, nil)
		for k, next := int64(0), int64(1); next < 20_000; k++ {
			var gain, keep, kept, added mat.Dense
			gain.Scale(step.Exact(float64(k)), mat.NewDiagDense(3, rate))
			keep.Mul(&gain, h)
			keep.Sub(mat.NewDiagDense(3, numeric.Filled(3, 1)), &keep)
			kept.Product(&keep, p, keep.T())
			added.Product(&gain, noise, &gain)
			p.Add(&kept, &added)
			if k+1 == next {
				wantCovariance(t, next, s.Covariance(next), p, 2e-3)
				next = 3*next + 1
			}
		}
	}
}

func TestAsymptoticCovarianceMatchesClosedForms(t *testing.T) {
	const k = 1000
	for _, c := range []struct {
		step      Decay
		unitNoise func(a, h float64) float64
	}{
		{Decay{Power: 0.6}, func(a, h float64) float64 { return a / (2 * h) / math.Pow(k, 0.6) }},
		{Decay{Power: 1}, func(a, h float64) float64 { return a * a / (2*a*h - 1) / k }},
		{Decay{Offset: 9, Power: 1}, func(a, h float64) float64 { return a * a / (2*a*h - 1) / (k + 9) }},
	} {
		const a = 0.4
		rate := a / math.Pow(1+c.step.Offset, c.step.Power)
		first, second := 9*c.unitNoise(a, 2), 4*c.unitNoise(a, 7)
		wantCovariance(t, k, scalarSurrogate(2, 9, rate, c.step).Asymptotic(k), mat.NewSymDense(1, []float64{first}), 1e-9)
		wantCovariance(t, k, NewProcess(turned(2, 7), turned(9, 4), numeric.Filled(2, rate), c.step).Asymptotic(k), turned(first, second), 1e-9)
	}
}

func TestAsymptoticCovarianceIsTheRecursionsLimit(t *testing.T) {
	h, noise, rate := unalignedProblem()
	for _, step := range []Decay{{Power: 0.501}, {Offset: 50, Power: 0.602}, {Offset: 20, Power: 1}} {
		s := NewProcess(h, noise, rate, step)
		wantCovariance(t, 1e10, s.Asymptotic(1e10), s.Covariance(1e10), 5e-3)
	}
}

func TestAsymptoticCovarianceNeedsALargeEnoughStep(t *testing.T) {
	for a, exists := range map[float64]bool{0.1: false, 0.25: false, 0.26: true} {
		if p := scalarSurrogate(2, 1, a, Decay{Power: 1}).Asymptotic(100); (p != nil) != exists {
			t.Errorf("step %g/k at curvature 2: got %v", a, p)
		}
	}
}

func TestDecayFollowsItsFormula(t *testing.T) {
	d := Decay{Offset: 850, Power: 0.602}
	for k := int64(0); k < 1e12; k += k/50 + 1 {
		if want := math.Pow(851/(float64(k)+851), 0.602); math.Abs(d.At(k)/want-1) > 1e-11 {
			t.Fatalf("at %d: %g, wanted %g", k, d.At(k), want)
		}
	}
}
