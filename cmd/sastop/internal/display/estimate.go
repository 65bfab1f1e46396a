package display

import (
	"math"
	"strconv"
	"strings"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/sastop"
)

// Estimate is one parameter of a result, as text.
type Estimate struct {
	Name, Value string
	// Uncertainty is empty where the result gives none.
	Uncertainty string
}

// lopsided is the factor from which an interval by factors is no longer well given as ±.
const lopsided = 1.1

// Estimates lists a result's parameters, rounded to the digits that matter: by
// their uncertainty, or else to three digits of their size.
func Estimates(r sastop.Result, spec sastop.Spec) []Estimate {
	sizes := sizesOf(r.Theta, spec.Parameters)
	estimates := make([]Estimate, len(r.Theta))
	for i, value := range r.Theta {
		e := &estimates[i]
		e.Name = Name(r.Names, i)
		if i < len(r.Interval) && i < len(spec.Parameters) && spec.Parameters[i].Log && r.Interval[i][1] > lopsided*value {
			e.Value, e.Uncertainty = figure.Number(value, 3), "("+figure.Number(r.Interval[i][0], 3)+" to "+figure.Number(r.Interval[i][1], 3)+")"
		} else if i < len(r.Uncertainty) {
			e.Value, e.Uncertainty = figure.Rounded(value, r.Uncertainty[i])
		} else {
			e.Value, _ = figure.Rounded(value, sizes[i]/10)
		}
		if i < len(spec.Parameters) {
			e.Value = belowMax(e.Value, spec.Parameters[i])
		}
	}
	return estimates
}

// sizesOf returns the size against which each estimate is read, or 0 for one that
// is exact. Parameters with the same range share a size, so that their decimals
// agree. One with no range goes by how far it has moved.
func sizesOf(theta []float64, parameters []sastop.Parameter) []float64 {
	sizes := make([]float64, len(theta))
	if len(parameters) != len(theta) {
		return sizes
	}
	largest := map[[2]float64]float64{}
	for i, p := range parameters {
		if p.Min != nil && p.Max != nil {
			bounds := [2]float64{*p.Min, *p.Max}
			largest[bounds] = max(largest[bounds], math.Abs(theta[i]))
		}
	}
	for i, p := range parameters {
		switch {
		case p.Fixed || p.Integer:
		case p.Log:
			sizes[i] = theta[i]
		case p.Min != nil && p.Max != nil:
			sizes[i] = min(*p.Max-*p.Min, largest[[2]float64{*p.Min, *p.Max}])
		default:
			sizes[i] = min(math.Abs(theta[i]), math.Abs(theta[i]-p.Start))
		}
	}
	return sizes
}

// belowMax writes a periodic value that has been rounded up to its max as its min, to as many decimals.
func belowMax(value string, p sastop.Parameter) string {
	if read, err := strconv.ParseFloat(value, 64); err != nil || !p.Periodic || p.Min == nil || p.Max == nil || read < *p.Max {
		return value
	}
	_, decimals, _ := strings.Cut(value, ".")
	return strconv.FormatFloat(*p.Min, 'f', len(decimals), 64)
}
