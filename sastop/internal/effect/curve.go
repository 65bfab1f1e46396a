// Package effect says how the loss depends on each coordinate alone, from measurements that were taken for something else.
// A model gives its curves directly. For a search that keeps none, a Tally fits them to the pairs that it compares (tally.go).
package effect

import (
	"math"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Curve is a parabola: the loss at an offset from the estimate along one coordinate, less that at the estimate.
// Its exported fields are its stored form.
type Curve struct {
	// Slope is that at the offset Pivot, where it is known best. So its error is independent of the curvature's.
	Pivot, Slope, SlopeError  float64
	Curvature, CurvatureError float64
	// Probed is about how far from the estimate the measurements lay.
	Probed float64
}

// SureScore is the standard errors at which a slope or a curvature shows. A search follows its own noise, which gives an
// idle coordinate the curvature of a random walk: that passes 3.96 once in a thousand (Dickey and Fuller, 1979).
const SureScore = 4

// Shows reports whether the loss surely depends on the coordinate.
func (c Curve) Shows() bool {
	return math.Abs(c.Slope) > SureScore*c.SlopeError || math.Abs(c.Curvature) > SureScore*c.CurvatureError
}

// SlopeAt returns that at an offset, with its standard error.
func (c Curve) SlopeAt(offset float64) (slope, stderr float64) {
	return c.Slope + c.Curvature*(offset-c.Pivot), math.Hypot(c.SlopeError, c.CurvatureError*(offset-c.Pivot))
}

// At returns the change in the loss at an offset, with its standard error.
func (c Curve) At(offset float64) (change, stderr float64) {
	slope, stderr := c.SlopeAt(offset / 2)
	return offset * slope, math.Abs(offset) * stderr
}

// Through returns the curve with these changes at an offset and at its opposite. Their half difference
// and their mean have the first two variances, and the first change has the third.
func Through(offset, ahead, behind, ofDifference, ofMean, ofAhead float64) Curve {
	covariance := (ofAhead - ofDifference - ofMean) / 2
	share := covariance / (ofMean + numeric.Tiny) // of the mean's error that the difference has too
	odd, even := (ahead-behind)/2, (ahead+behind)/2
	return Curve{
		Pivot: -share * offset / 2, Slope: (odd - share*even) / offset, SlopeError: math.Sqrt(max(ofDifference-share*covariance, 0)) / offset,
		Curvature: 2 * even / offset / offset, CurvatureError: 2 * math.Sqrt(ofMean) / offset / offset, Probed: offset,
	}
}

// Times returns the curve of a multiple of the loss.
func (c Curve) Times(factor float64) Curve {
	return Curve{c.Pivot, factor * c.Slope, factor * c.SlopeError, factor * c.Curvature, factor * c.CurvatureError, c.Probed}
}
