package compare

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/sastop/sastop/internal/tools/morewild"
)

// These families fit a model to data.

// normalRule is Gauss-Hermite quadrature for the mean of a function of a standard normal.
type normalRule struct{ nodes, weights []float64 }

func newNormalRule() normalRule {
	const points = 96
	r := normalRule{make([]float64, points), make([]float64, points)}
	quad.Hermite{}.FixedLocations(r.nodes, r.weights, math.Inf(-1), math.Inf(1))
	floats.Scale(math.Sqrt2, r.nodes)
	floats.Scale(1/math.SqrtPi, r.weights)
	return r
}

func (r normalRule) mean(f func(u float64) float64) (sum float64) {
	for i, u := range r.nodes {
		sum += r.weights[i] * f(u)
	}
	return sum
}

// logisticRegression is the log loss of one example a seed, with standard normal covariates a, from 0.
// The true coefficients β have a length of about 1.4. The loss is softplus(a·x) − y a·x, and by Stein's
// lemma its mean is E softplus(|x|U) − x·β E σ′(|β|U), for a standard normal U.
func logisticRegression(random *rand.Rand, p int) Problem {
	truth, length, rule := direction(random, p), uniform(random, 1.2, 1.6), newNormalRule()
	floats.Scale(length, truth)
	slope := rule.mean(func(u float64) float64 { return sigmoid(length*u) * sigmoid(-length*u) })
	return Problem{
		Parameters: unbounded(make([]float64, p)...), Best: truth, Units: repeated(p, 1),
		Exact: func(x []float64) float64 {
			norm := floats.Norm(x, 2)
			return rule.mean(func(u float64) float64 { return softplus(norm * u) }) - slope*floats.Dot(x, truth)
		},
		Measure: func(x []float64, seed int64) float64 {
			example := source(seed, 1)
			covariates := generate(p, example.NormFloat64)
			label := indicator(example.Float64() < sigmoid(floats.Dot(covariates, truth)))
			score := floats.Dot(covariates, x)
			return softplus(score) - label*score
		},
	}
}

// linearRegression is the squared error of one example a seed. The covariates are normal with the
// quadratic's matrix as their covariance, so the mean is q(z) + σ². At the minimum the loss
// has a standard deviation of √2 σ², which is the layout's noise level.
func linearRegression(random *rand.Rand, p int) Problem {
	l, q := drawLayout(random, p), drawQuadratic(random, p)
	variance := l.noise * q.at(l.start) / math.Sqrt2
	l.offset = l.gap * l.noise / math.Sqrt2
	return l.sampled(func(z []float64) float64 { return q.at(z) + variance }, func(z []float64, seed int64) float64 {
		example := source(seed, 1)
		miss := math.Sqrt(variance) * example.NormFloat64()
		for i, t := range q.axes.apply(z) {
			miss += math.Sqrt(q.weights[i]) * example.NormFloat64() * t
		}
		return miss * miss
	})
}

// perPeak counts a peak's coefficients: its height, its centre and the logarithm of its width.
const perPeak = 3

// spectrum is a sum of Gaussian peaks at t. The coefficients that are left over are a polynomial baseline.
func spectrum(coefficients []float64, t float64) (y float64) {
	for ; len(coefficients) >= perPeak; coefficients = coefficients[perPeak:] {
		height, centre, logWidth := coefficients[0], coefficients[1], coefficients[2]
		y += height * math.Exp(-square((t-centre)*finiteExp(-logWidth))/2)
	}
	power := 1.0
	for _, c := range coefficients {
		y, power = y+c*power, power*t
	}
	return y
}

// curveFit is the sum of squared misses of a spectrum on drawn data over [0, 1], in mixed
// units and without bounds. Best is the fit next to the truth. Peaks that swap places are as good.
func curveFit(random *rand.Rand, p int) Problem {
	const points, scatter = 40, 0.03
	peaks := p / perPeak
	var truth, natural []float64
	for k := range peaks {
		height, width := logUniform(random, 0.5, 2), uniform(random, 0.12, 0.25)/float64(peaks)
		truth = append(truth, height, (float64(k)+uniform(random, 0.4, 0.6))/float64(peaks), math.Log(width))
		natural = append(natural, 0.1*height, 0.15*width, 0.1)
	}
	for range p % perPeak {
		truth, natural = append(truth, uniform(random, -0.5, 0.5)), append(natural, 0.05)
	}
	times, data := floats.Span(make([]float64, points), 0, 1), make([]float64, points)
	for i, t := range times {
		data[i] = spectrum(truth, t) + scatter*random.NormFloat64()
	}
	misses := func(coefficients []float64) []float64 {
		r := make([]float64, points)
		for i, t := range times {
			r[i] = spectrum(coefficients, t) - data[i]
		}
		return r
	}
	_, fitted := morewild.Descend(misses, truth)
	model, l := layout{best: fitted, units: natural}, drawLayout(random, p)
	l.below, l.above = nil, nil
	l.mixUnits(random)
	problem := l.noisy(func(z []float64) float64 {
		r := misses(model.point(z))
		return floats.Dot(r, r)
	})
	problem.Local = func(x []float64) []float64 {
		_, at := morewild.Descend(misses, model.point(l.standard(x)))
		return l.point(model.standard(at))
	}
	return problem
}
