package surrogate

import "math"

// Moments sums up a series of numbers by its mean and central sums (Welford,
// 1962, and Pébay, 2008).
type Moments struct {
	N, Mean                 float64
	Squares, Cubes, Fourths float64
	Trend                   float64 // the sum of products with the place in the series
}

// Add takes in the next number.
func (m *Moments) Add(v float64) {
	before := m.N
	m.N++
	share := (v - m.Mean) / m.N
	added := share * share * m.N * before
	m.Mean += share
	m.Fourths += added*share*share*(m.N*m.N-3*m.N+3) + 6*share*share*m.Squares - 4*share*m.Cubes
	m.Cubes += added*share*(m.N-2) - 3*share*m.Squares
	m.Squares += added
	m.Trend += share * before * m.N / 2
}

// Variance is that of one number. It is 0 until there are two.
func (m *Moments) Variance() float64 { return m.Squares / max(m.N-1, 1) }

// TrendScore is the slope of a line through the series, in standard errors.
func (m *Moments) TrendScore() float64 {
	if m.Squares == 0 {
		return 0
	}
	return m.Trend / math.Sqrt(m.Variance()*m.N*(m.N*m.N-1)/12)
}

// Widening is the factor by which the mean's interval of z standard errors must
// grow where a few outcomes make up the variance. Heavy tails leave it few degrees
// of freedom, and skew moves one end (the Cornish-Fisher term of Johnson, 1978).
func (m *Moments) Widening(z float64) float64 {
	if m.Squares == 0 {
		return 1
	}
	freedom := 2 / max(m.Fourths/m.Squares/m.Squares-1/m.N, 2/m.N)
	skew := math.Abs(m.Cubes) / m.Squares / math.Sqrt(m.Squares)
	return 1 + (z*z+1)/(4*freedom) + skew*(2*z*z+1)/(6*z)
}

// Scatter sums up a series of short vectors by their mean and sums of products.
type Scatter struct {
	N        float64
	Mean     [AllNodes]float64
	Products [AllNodes][AllNodes]float64
}

func (s *Scatter) add(v []float64) {
	s.N++
	var before [AllNodes]float64
	for i, x := range v {
		before[i] = x - s.Mean[i]
		s.Mean[i] += before[i] / s.N
	}
	for i, x := range v {
		for j := range v {
			s.Products[i][j] += (x - s.Mean[i]) * before[j]
		}
	}
}

func (s *Scatter) freedom() float64 { return max(s.N-1, 0) }

// RareKurtosis is the Kurtosis from which noise counts as made up of rare outcomes. An exponential's is 9.
const RareKurtosis = 10

// Kurtosis is about q if one number in q makes up the variance, and 3 for normal noise.
func (m *Moments) Kurtosis() float64 {
	if m.Squares == 0 {
		return 0
	}
	return m.N * m.Fourths / m.Squares / m.Squares
}
