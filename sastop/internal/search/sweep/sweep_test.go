package sweep

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/space"
)

// linear returns a search of n parameters from 1, on outputs 3 + A(x − 1) with a drawn A.
func linear(n, residuals, limits int) (*Sweep, *mat.Dense) {
	free := space.Parameter{Start: 1, Low: math.Inf(-1), High: math.Inf(1), Scale: 1, Free: true}
	s := &method.Setting{Space: space.New(slices.Repeat([]space.Parameter{free}, n), nil), Common: true, Replications: 1, Residuals: residuals, Limits: limits}
	random, a := rand.New(rand.NewPCG(1, 2)), mat.NewDense(s.Outputs(), n, nil)
	a.Apply(func(_, _ int, _ float64) float64 { return random.NormFloat64() }, a)
	return New(s, method.Origin{Estimate: s.Space.Start()}), a
}

func outputsAt(a *mat.Dense, x []float64) (y []float64) {
	for j := range a.RawMatrix().Rows {
		y = append(y, 3+floats.Dot(a.RawRowView(j), x)-floats.Sum(a.RawRowView(j)))
	}
	return y
}

func run(t *testing.T, w *Sweep, a *mat.Dense, pairs int64) {
	t.Helper()
	for x := make([]float64, len(w.Centre)); w.Pairs < pairs; {
		var answers []float64
		for i := range w.Plan() {
			w.Point(0, i, x)
			answers = append(answers, outputsAt(a, x)...)
		}
		if err := w.Absorb(answers); err != nil || !w.Bind(w.setting) {
			t.Fatalf("after %d pairs it does not fit its setting: %v", w.Pairs, err)
		}
	}
}

func TestOneSweepFindsEverySlope(t *testing.T) {
	w, a := linear(37, 5, 0)
	run(t, w, a, 37)
	for k, want := range a.RawMatrix().Data {
		if math.Abs(float64(w.Slopes[k])-want) > 1e-4 {
			t.Fatalf("slope %d is %g, want %g", k, w.Slopes[k], want)
		}
	}
}

// With fewer residuals than parameters, that is the fit nearest to the start.
func TestItEndsOnThePseudoinversesFit(t *testing.T) {
	for _, residuals := range []int{8, 50} {
		w, a := linear(24, residuals, 0)
		run(t, w, a, 200)
		var want mat.VecDense
		if err := want.SolveVec(a, mat.NewVecDense(residuals, slices.Repeat([]float64{-3}, residuals))); err != nil {
			t.Fatal(err)
		}
		move := w.Estimate()
		if floats.AddConst(-1, move); floats.Distance(move, want.RawVector().Data, 2) > 0.1*want.Norm(2) {
			t.Errorf("%d residuals: it moved by %.2f, want %.2f", residuals, move, want.RawVector().Data)
		}
	}
}

func TestAStepMeetsTheConditionsOfAConstrainedMinimum(t *testing.T) {
	const damping = 0.7
	for _, residuals := range []int{0, 4, 30} {
		w, a := linear(12, residuals, 2)
		w.setting.Space.Low[0], w.setting.Space.High[0] = 1, 1
		run(t, w, a, 0)
		for k, v := range a.RawMatrix().Data {
			w.Slopes[k] = float32(v)
		}
		s := w.model(outputsAt(a, w.Centre)).step(damping, nil)
		y, count := outputsAt(a, s.point), w.setting.Objectives()
		weights := slices.Concat([]float64{1}, s.multipliers)
		if residuals > 0 {
			weights = slices.Concat(floats.ScaleTo(make([]float64, count), 2, y[:count]), s.multipliers)
		}
		for i := 1; i < 12; i++ {
			if slope := floats.Dot(weights, mat.Col(nil, i, a)) + damping*(s.point[i]-1); math.Abs(slope) > 1e-4 {
				t.Errorf("%d residuals: the Lagrangian has a slope of %g along %d", residuals, slope, i)
			}
		}
		for j, excess := range y[count:] {
			if s.point[0] != 1 || excess > 1e-5 || math.Abs(excess*s.multipliers[j]) > 1e-4 {
				t.Errorf("%d residuals: limit %d has an excess of %g and a multiplier of %g", residuals, j, excess, s.multipliers[j])
			}
		}
	}
}
