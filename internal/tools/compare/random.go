package compare

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// between draws a whole number from low to high, both included.
func between(random *rand.Rand, low, high int) int { return low + random.IntN(high-low+1) }

func oneIn(random *rand.Rand, n int) bool { return random.IntN(n) == 0 }

func sign(random *rand.Rand) float64 { return float64(2*random.IntN(2) - 1) }

func uniform(random *rand.Rand, low, high float64) float64 { return low + (high-low)*random.Float64() }

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

// direction draws a vector of length 1.
func direction(random *rand.Rand, p int) []float64 {
	v := generate(p, random.NormFloat64)
	floats.Scale(1/floats.Norm(v, 2), v)
	return v
}

// student3 draws from Student's t with 3 degrees of freedom, scaled to a variance of 1.
func student3(random *rand.Rand) float64 {
	chiSquare := 2*random.ExpFloat64() + square(random.NormFloat64())
	return random.NormFloat64() / math.Sqrt(chiSquare)
}

// generate returns the results of n calls.
func generate(n int, next func() float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = next()
	}
	return v
}
