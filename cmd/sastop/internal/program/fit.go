package program

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sastop/sastop/sastop"
)

// This file refuses, before anything is measured, the fields that a spec shows to be too narrow or too coarse.

// checkFields also warns of values that a field would round to something the spec does not allow.
func (j *job) checkFields(spec sastop.Spec) error {
	in := j.invocation
	for _, f := range in.fields[slotSource] {
		if last := cmp.Or(j.slots.limit, spec.Measurement.Parallel, spec.Width) - 1; last > 0 && f.width > 0 && len(f.text(float64(last))) > f.width {
			return fmt.Errorf("%s is too narrow, since slots go up to %d: give it %d columns", f.placeholder, last, len(f.text(float64(last))))
		}
	}
	for i, p := range spec.Parameters {
		fields := in.fields[i]
		if fields == nil {
			continue
		}
		r := rangeOf(p)
		var err error
		for k := 0; k < len(fields) && err == nil; k++ {
			err = r.checkWidth(fields[k])
		}
		if err == nil && !in.exact[i] { // or else the field may be a mere label
			finest := slices.MinFunc(fields, func(a, b *field) int { return compareSteps(a, b, r.Start) })
			if doubt := r.doubtRounding(finest); doubt != "" {
				j.warnOnce("rounded", doubt)
			}
			err = r.checkDigits(finest, toleranceOf(p, spec.Stop))
		}
		if err != nil {
			return fmt.Errorf("parameters[%d] (%.40s): %w", i, printable(in.names[i]), err)
		}
	}
	return nil
}

func compareSteps(a, b *field, x float64) int {
	size := math.Abs(cmp.Or(x, 1))
	return cmp.Compare(a.step(size), b.step(size))
}

// toleranceOf returns the distance in the parameter's units that a claim would be about, or 0.
func toleranceOf(p sastop.Parameter, stop sastop.Stop) float64 {
	ofDistance := []sastop.Rule{"", sastop.Distance, sastop.Spectral, sastop.Asymptotic}
	if p.Log || !slices.Contains(ofDistance, sastop.Rule(strings.ToLower(string(stop.Rule)))) {
		return 0
	}
	return cmp.Or(p.Tolerance, stop.Tolerance)
}

// valueRange is a parameter with the least and the greatest value that it can take.
type valueRange struct {
	sastop.Parameter
	low, high float64
}

func rangeOf(p sastop.Parameter) valueRange {
	r := valueRange{p, math.Inf(-1), math.Inf(1)}
	if p.Min != nil {
		r.low = *p.Min
	}
	if p.Max != nil {
		r.high = *p.Max
	}
	if p.Integer {
		r.Start, r.low, r.high = math.Round(p.Start), math.Ceil(r.low), math.Floor(r.high)
	}
	if p.Integer && p.Periodic { // its max is its min
		r.high--
	}
	if p.Fixed {
		r.low, r.high = r.Start, r.Start
	}
	return r
}

func (r valueRange) checkWidth(f *field) error {
	if f.verb == 'd' && !r.Integer && r.low < r.high {
		return fmt.Errorf("%s needs a whole number: set integer: true on the parameter, or use the format f", f.placeholder)
	}
	for _, known := range []struct {
		key   string
		value float64
	}{{"start", r.Start}, {"min", r.low}, {"max", r.high}} {
		if math.IsInf(known.value, 0) || math.IsNaN(known.value) {
			continue
		}
		if _, err := f.fit(known.value); err != nil {
			return fmt.Errorf("%s %g %w", known.key, known.value, err)
		}
	}
	return nil
}

// checkDigits refuses a field that cannot tell apart the values that the run has to.
func (r valueRange) checkDigits(f *field, tolerance float64) error {
	const advice = "give the format more digits"
	smallest := max(r.low, -r.high, 0) // in size, where the field is at its finest
	switch step := f.step(smallest); {
	case r.low >= r.high || f.verb == 'd' || r.Integer && step <= 1:
	case f.text(r.low) == f.text(r.high):
		return fmt.Errorf("%s writes every value from min to max as %g: %s", f.placeholder, f.rounded(r.low), advice)
	case r.Scale > 0 && f.rounded(r.Start-r.Scale) == f.rounded(r.Start+r.Scale):
		return fmt.Errorf("%s writes the start as %g even after a change by its scale of %g: %s", f.placeholder, f.rounded(r.Start), r.Scale, advice)
	case tolerance > 0 && step > tolerance:
		return fmt.Errorf("%s rounds to steps of %g, which is above the tolerance of %g: %s, or raise the tolerance", f.placeholder, step, tolerance, advice)
	}
	return nil
}

func (r valueRange) doubtRounding(f *field) string {
	if f.verb == 'd' { // it rounds nothing
		return ""
	}
	for _, x := range []float64{r.Start, r.low, r.high} {
		if math.IsInf(x, 0) || math.IsNaN(x) {
			continue
		}
		if read := f.rounded(x); read < r.low || read > r.high || r.Log && read == 0 && x != 0 {
			return fmt.Sprintf("%s writes %g as %g, which the spec does not allow; give the format more digits.", f.placeholder, x, read)
		}
	}
	const notable = 0.1 // of the start. Tuned: a second significant digit keeps rounding below it.
	if read := f.rounded(r.Start); math.Abs(read-r.Start) > notable*math.Abs(r.Start) {
		return fmt.Sprintf("%s is too coarse for the start, and writes %g as %g; give the format more digits.", f.placeholder, r.Start, read)
	}
	return ""
}
