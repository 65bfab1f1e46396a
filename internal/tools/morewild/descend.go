package morewild

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The constants of the descent are conventional, and the tests hold it to the published minima.
const (
	// The damping starts high and eases slowly, so that the path stays near the steepest descent's.
	firstDamping, leastDamping, mostDamping = 100, 1e-24, 1e12
	easing, stiffening                      = 2, 3
	// A step is taken if it gains this share of what the linear model predicts.
	leastRatio = 0.25
	mostSteps  = 5000
	// differenceStep is about the cube root of the machine's precision, as suits a central difference.
	differenceStep = 6e-6
	// Steps are relative to a parameter's size, which counts as at least leastSize.
	leastSize = 0.1
	nudge     = 1e-4
)

// Descend returns the local minimum of a sum of squares that lies downhill of x, and its loss.
// Where the loss falls without end, it returns the point that a few thousand steps reach.
func Descend(residuals func(x []float64) []float64, x []float64) (loss float64, at []float64) {
	loss, at = levenbergMarquardt(residuals, slices.Clone(x))
	// A symmetric start can lead to a saddle. An uneven nudge leaves one, and returns to a minimum.
	nudged := slices.Clone(at)
	for j, v := range nudged {
		nudged[j] += nudge * max(math.Abs(v), leastSize) * math.Sin(float64(j*j+1))
	}
	const clearlyLower = 1 - 1e-9
	if lower, there := levenbergMarquardt(residuals, nudged); lower < clearlyLower*loss {
		return lower, there
	}
	return loss, at
}

// levenbergMarquardt takes steps s that minimise |r + Js|² + λ|Ds|², until no damping λ gives a gain.
// D holds the greatest length that each column of J has had (Moré, 1978). It overwrites x.
func levenbergMarquardt(residuals func(x []float64) []float64, x []float64) (loss float64, at []float64) {
	r := residuals(x)
	loss = floats.Dot(r, r)
	lengths, damping := make([]float64, len(x)), float64(firstDamping)
	for range mostSteps {
		j := jacobian(residuals, x, len(r))
		for k := range lengths {
			lengths[k] = max(lengths[k], mat.Norm(j.ColView(k), 2))
		}
		for ; ; damping *= stiffening {
			if damping > mostDamping {
				return loss, x
			}
			step, predicted := dampedStep(j, r, lengths, damping)
			trial := floats.AddTo(step, step, x)
			trialR := residuals(trial)
			if after := floats.Dot(trialR, trialR); after < loss && loss-after >= leastRatio*(loss-predicted) {
				x, r, loss = trial, trialR, after
				break
			}
		}
		damping = max(damping/easing, leastDamping)
	}
	return loss, x
}

// dampedStep solves [J D⁻¹; √λ I] Ds ≈ [−r; 0] by QR, which does not square the condition
// as the normal equations would. It also returns the predicted loss |r + Js|².
func dampedStep(j *mat.Dense, r, lengths []float64, damping float64) (step []float64, predicted float64) {
	m, n := j.Dims()
	system, target := mat.NewDense(m+n, n, nil), mat.NewVecDense(m+n, nil)
	inverse := make([]float64, n)
	for k, length := range lengths {
		if length > 0 {
			inverse[k] = 1 / length
		}
		system.Set(m+k, k, math.Sqrt(damping))
	}
	for i, v := range r {
		floats.MulTo(system.RawRowView(i), j.RawRowView(i), inverse)
		target.SetVec(i, -v)
	}
	step = make([]float64, n)
	_ = mat.NewVecDense(n, step).SolveVec(system, target) // an inexact step is judged by its gain like any other
	floats.Mul(step, inverse)
	for i, v := range r {
		predicted += square(v + floats.Dot(j.RawRowView(i), step))
	}
	return step, predicted
}

// jacobian takes central differences.
func jacobian(residuals func(x []float64) []float64, x []float64, m int) *mat.Dense {
	j, moved := mat.NewDense(m, len(x), nil), slices.Clone(x)
	for k, v := range x {
		h := differenceStep * max(math.Abs(v), leastSize)
		moved[k] = v + h
		column := residuals(moved)
		moved[k] = v - h
		floats.Sub(column, residuals(moved))
		floats.Scale(1/(2*h), column)
		j.SetCol(k, column)
		moved[k] = v
	}
	return j
}
