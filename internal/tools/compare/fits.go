package compare

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Fits returns drawn families of least squares. Each problem has Residuals, Exact, Best and Units, and Measure is the sum of their squares.
func Fits() []Family {
	family := func(name string, least, most int, shape fitShape) Family {
		return smooth(name, sized(least, most, shape.draw))
	}
	return []Family{
		family("fit", 1, few, fitShape{perParameter: 4, noise: ownNoise}),
		family("fit-shared-noise", 1, few, fitShape{perParameter: 4, noise: seedNoise}),
		family("fit-no-noise", 1, few, fitShape{perParameter: 4}),
		family("fit-growing-noise", 1, few, fitShape{perParameter: 4, noise: growingNoise}),
		family("fit-far-misses", 1, few, fitShape{perParameter: 4, noise: ownNoise, miss: 1}),
		family("fit-open", 3, few, fitShape{perParameter: 2, noise: ownNoise, open: true}),
		family("fit-series", 2, 8, fitShape{perParameter: 100, noise: ownNoise}),
		family("fit-25-60", 25, 60, fitShape{perParameter: 3, noise: ownNoise}),
	}
}

// A noiseKind returns a standard draw for one output of a measurement, from the seed's stream or from the point's own.
type noiseKind func(shared, own *rand.Rand, z []float64) float64

func ownNoise(_, own *rand.Rand, _ []float64) float64     { return own.NormFloat64() }
func seedNoise(shared, _ *rand.Rand, _ []float64) float64 { return shared.NormFloat64() }

// growingNoise draws a mean of squares toward lower values of the first parameter.
func growingNoise(_, own *rand.Rand, z []float64) float64 {
	return 2 * (1 + math.Tanh(z[0])) * own.NormFloat64()
}

// skewedNoise is a lognormal's, with a long tail above.
func skewedNoise(shared, _ *rand.Rand, _ []float64) float64 {
	return (math.Exp(shared.NormFloat64()) - math.SqrtE) / math.Sqrt(math.E*(math.E-1))
}

type fitShape struct {
	perParameter int // residuals
	noise        noiseKind
	miss         float64 // the size of a residual at the minimum
	open         bool    // half of the directions change no residual
}

// A placing has a minimum with units, and a start a few of those away.
type placing struct{ best, units, start []float64 }

func place(random *rand.Rand, p int) placing {
	unit, away := logUniform(random, 0.01, 100), direction(random, p)
	s := placing{best: generate(p, func() float64 { return unit * sign(random) * uniform(random, 2, 8) }), units: repeated(p, unit)}
	s.start = floats.AddScaledTo(away, s.best, unit*uniform(random, 1, 2)*math.Sqrt(float64(p)), away)
	return s
}

// z returns how many units x is from the minimum.
func (s placing) z(x []float64) []float64 {
	z := floats.SubTo(make([]float64, len(x)), x, s.best)
	floats.Div(z, s.units)
	return z
}

// draw makes each residual a rising, bent function of one combination of the parameters. The
// misses at the minimum are orthogonal to the slopes there, which keeps it one.
func (shape fitShape) draw(random *rand.Rand, p int) Problem {
	s, m, rank := place(random, p), shape.perParameter*p+1, p
	if shape.open {
		rank = (p + 1) / 2
	}
	mixing := mat.NewDense(rank, p, nil)
	for k := range rank {
		mixing.SetRow(k, floats.ScaleTo(make([]float64, p), logUniform(random, 0.4, 1.5), direction(random, p)))
	}
	if !shape.open { // well apart from a loss of rank
		mixing.Apply(func(i, j int, v float64) float64 { return v/3 + float64(1-min(max(i-j, j-i), 1)) }, mixing)
	}
	loadings, slopes := mat.NewDense(m, rank, generate(m*rank, random.NormFloat64)), mat.NewDense(m, p, nil)
	slopes.Mul(loadings, mixing)
	slopes.Scale(1/math.Sqrt(float64(rank)), slopes)
	misses, bends := mat.NewVecDense(m, generate(m, random.NormFloat64)), generate(m, func() float64 { return uniform(random, -0.6, 0.6) })
	var fitted, explained mat.VecDense
	_ = fitted.SolveVec(loadings, misses) // normal draws have full rank
	explained.MulVec(loadings, &fitted)
	misses.SubVec(misses, &explained)
	mean := func(x []float64) []float64 {
		z, r := s.z(x), make([]float64, m)
		for i := range r {
			t := floats.Dot(slopes.RawRowView(i), z)
			r[i] = t + bends[i]*(math.Hypot(1, t)-1) + shape.miss*misses.AtVec(i)
		}
		return r
	}
	noise := logUniform(random, 0.03, 0.5)
	problem := Problem{
		Parameters: unbounded(s.start...), Best: s.best, Units: s.units, NotIsolated: shape.open,
		Exact: func(x []float64) float64 { return square(floats.Norm(mean(x), 2)) },
		Residuals: func(x []float64, seed int64) []float64 {
			r, z, shared, own := mean(x), s.z(x), source(seed, 1), SourceAt(seed, x)
			for i := 0; i < m && shape.noise != nil; i++ {
				r[i] += noise * shape.noise(shared, own, z)
			}
			return r
		},
	}
	problem.Measure = sumOfSquares(problem.Residuals)
	if shape.open {
		problem.Local = func(x []float64) []float64 { // the minimum that is nearest
			var along, back mat.VecDense
			along.MulVec(mixing, mat.NewVecDense(p, s.z(x)))
			_ = back.SolveVec(mixing, &along) // as above
			return floats.AddScaledTo(make([]float64, p), x, -s.units[0], back.RawVector().Data)
		}
	}
	return problem
}

func sumOfSquares(residuals func([]float64, int64) []float64) func([]float64, int64) float64 {
	return func(x []float64, seed int64) float64 { return square(floats.Norm(residuals(x, seed), 2)) }
}

// Choice returns five constants of a logit model, which are to match six shares of 5,000 simulated people.
// Exact is the worst miss of a share, in points.
func Choice() Problem {
	const people = 5000
	shares := func(x []float64) []float64 {
		weights := []float64{1}
		for _, constant := range x {
			weights = append(weights, math.Exp(constant))
		}
		return floats.ScaleTo(weights, 1/floats.Sum(weights), weights)
	}
	best := []float64{-0.6, -1.8, -2.9, 0.5, -1.2}
	observed := shares(best)
	residuals := func(x []float64, seed int64) []float64 {
		ends, random, misses := floats.CumSum(make([]float64, len(observed)), shares(x)), source(seed, 1), floats.ScaleTo(make([]float64, len(observed)), -1, observed)
		for range people {
			choice, _ := slices.BinarySearch(ends[:len(x)], random.Float64())
			misses[choice] += 1.0 / people
		}
		return misses
	}
	return Problem{
		Name: "choice", Parameters: within(-5, 5, make([]float64, len(best))...), Best: best, Residuals: residuals, Measure: sumOfSquares(residuals),
		Exact: func(x []float64) float64 { return 100 * floats.Distance(shares(x), observed, math.Inf(1)) },
	}
}
