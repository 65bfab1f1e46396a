package audit

import (
	"math"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Spread sums up a series of numbers by its mean and its squared deviations (Welford, 1962). It leaves out NaN.
type Spread struct{ N, Mean, Squares float64 }

func (s *Spread) add(v float64) {
	if !math.IsNaN(v) {
		s.N++
		before := v - s.Mean
		s.Mean += before / s.N
		s.Squares += before * (v - s.Mean)
	}
}

// variance is that of one number. It is 0 until there are two.
func (s *Spread) variance() float64 { return s.Squares / max(s.N-1, 1) }

// fewness is Student's quantile over the normal one, at two standard errors.
func fewness(n float64) float64 {
	const score = 2
	return numeric.Student(score, max(n-1, 1)) / score
}

// Moments adds the higher central sums (Pébay, 2008), and the sum of products with the place in the series.
type Moments struct {
	Spread                Spread
	Cubes, Fourths, Trend float64
}

func (m *Moments) add(v float64) {
	if math.IsNaN(v) {
		return
	}
	before, n, squares := m.Spread.N, m.Spread.N+1, m.Spread.Squares
	share := (v - m.Spread.Mean) / n
	added := share * share * n * before
	m.Fourths += added*share*share*(n*n-3*n+3) + 6*share*share*squares - 4*share*m.Cubes
	m.Cubes += added*share*(n-2) - 3*share*squares
	m.Trend += share * before * n / 2
	m.Spread.add(v)
}

// trendScore is the slope of a line through the series, in standard errors of the numbers about that line.
func (m *Moments) trendScore() float64 {
	n := m.Spread.N
	if n < 3 || m.Spread.Squares == 0 {
		return 0
	}
	explained := m.Trend * m.Trend / (n * (n*n - 1) / 12)
	return math.Sqrt(explained * (n - 2) / max(m.Spread.Squares-explained, numeric.Tiny))
}

// kurtosis is about q if one number in q makes up the variance, and 3 for normal noise.
func (m *Moments) kurtosis() float64 {
	if m.Spread.Squares == 0 {
		return 0
	}
	return m.Spread.N * m.Fourths / m.Spread.Squares / m.Spread.Squares
}

const (
	// RareKurtosis is that beyond which the noise has rare outcomes. Derived: an exponential's is 9.
	RareKurtosis = 10
	// metRare stands for that of one that has been met, where its share cannot be told. Tuned.
	metRare = 2 * RareKurtosis
)

// rarity is the kurtosis, or 0 where the series is too short to tell it.
func (m *Moments) rarity() float64 {
	const enough = 20 // tuned: numbers
	if kurtosis := m.kurtosis(); m.Spread.N >= enough && numeric.Finite(kurtosis) {
		return kurtosis
	}
	return 0
}

// widening is the factor by which the mean's interval of z standard errors must grow where a few outcomes make up the
// variance. Heavy tails leave it few degrees of freedom, and skew moves one end (the Cornish-Fisher term of Johnson, 1978).
func (m *Moments) widening(z, lent float64) float64 {
	n, squares := m.Spread.N, m.Spread.Squares
	if squares == 0 {
		return 1
	}
	freedom := min(2*n/max(m.kurtosis()-1, 2), max(n-1, 1)) + lent
	skew := beyondNoise(Estimate{Mean: math.Abs(m.Cubes) / squares / math.Sqrt(squares), Error: math.Sqrt(6) / (n + 3)})
	return numeric.Student(z, freedom)/z + skew*(2*z*z+1)/(6*z)
}
