package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Polynomial is c₁z + c₂z² + c₃z³ + c₄z⁴, with c₁ at index 0.
type Polynomial [AllNodes]float64

// The places of a polynomial's coefficients.
const (
	Linear = iota
	Quadratic
	Cubic
	Quartic
)

// powers returns the values of the four terms at z.
func powers(z float64) Polynomial { return Polynomial{z, z * z, z * z * z, z * z * z * z} }

// Value returns the polynomial at z.
func (c *Polynomial) Value(z float64) float64 { return z * (c[0] + z*(c[1]+z*(c[2]+z*c[3]))) }

// Slope returns its first derivative at z.
func (c *Polynomial) Slope(z float64) float64 { return c[0] + z*(2*c[1]+z*(3*c[2]+z*4*c[3])) }

// Bend returns its second derivative at z.
func (c *Polynomial) Bend(z float64) float64 { return 2*c[1] + z*(6*c[2]+z*12*c[3]) }

// square is a matrix with a row for each node or coefficient.
type square [AllNodes][AllNodes]float64

// Curve is a polynomial with the covariance of its coefficients.
type Curve struct {
	Polynomial
	Covariance square
}

// Error returns the standard error of coefficient k.
func (c *Curve) Error(k int) float64 { return math.Sqrt(max(c.Covariance[k][k], 0)) }

// Sure returns coefficient k less its standard error, or 0 unless it is that many errors from zero.
func (c *Curve) Sure(k int, errors float64) float64 {
	if v := c.Polynomial[k]; math.Abs(v) > errors*c.Error(k) {
		return v - math.Copysign(c.Error(k), v)
	}
	return 0
}

// Variance returns that of the sum of the coefficients times these weights.
func (c *Curve) Variance(weights Polynomial) (variance float64) {
	for i, u := range weights {
		for j, v := range weights {
			variance += u * v * c.Covariance[i][j]
		}
	}
	return max(variance, 0)
}

// ValueError returns the standard error of the value at z.
func (c *Curve) ValueError(z float64) float64 { return math.Sqrt(c.Variance(powers(z))) }

// SlopeError returns the standard error of the slope at z.
func (c *Curve) SlopeError(z float64) float64 {
	return math.Sqrt(c.Variance(Polynomial{1, 2 * z, 3 * z * z, 4 * z * z * z}))
}

// mapped returns the curve whose coefficients are m times c's.
func (c *Curve) mapped(m *square) (out Curve) {
	var half square
	for i := range m {
		for k, v := range m[i] {
			out.Polynomial[i] += v * c.Polynomial[k]
			for j := range m {
				half[i][j] += v * c.Covariance[k][j]
			}
		}
	}
	for i := range m {
		for j := range m {
			for k, v := range m[j] {
				out.Covariance[i][j] += half[i][k] * v
			}
		}
	}
	return out
}

// expect updates the curve by a normal prior on coefficient k, with mean zero and this variance.
func (c *Curve) expect(k int, variance float64) {
	var weights Polynomial
	weights[k] = 1
	c.observe(weights, Belief{0, variance})
}

// observe updates the curve by a measurement of the sum of its coefficients times these weights.
func (c *Curve) observe(weights Polynomial, seen Belief) {
	var column Polynomial
	for i := range column {
		column[i] = floats.Dot(c.Covariance[i][:], weights[:])
	}
	total, surprise := floats.Dot(column[:], weights[:])+seen.Variance, seen.Mean-floats.Dot(c.Polynomial[:], weights[:])
	if !(total > 0) {
		return
	}
	for i, u := range column {
		c.Polynomial[i] += u / total * surprise
		floats.AddScaled(c.Covariance[i][:], -u/total, column[:])
	}
}

// interpolation returns the matrix that turns rises at the nodes into the
// coefficients of the polynomial through them and the centre. Its columns are
// Lagrange's polynomials.
func interpolation(nodes []float64) (m square) {
	for k, own := range nodes {
		c := Polynomial{1 / own}
		for other, t := range nodes {
			for degree := AllNodes - 1; degree >= 0 && other != k; degree-- {
				if c[degree] *= -t / (own - t); degree > 0 {
					c[degree] += c[degree-1] / (own - t)
				}
			}
		}
		for degree, v := range c {
			m[degree][k] = v
		}
	}
	return m
}
