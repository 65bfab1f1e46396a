package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/effect"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// Profiles returns the model along each coordinate from x, or nil if there is none.
func (r *Region) Profiles(x []float64) []effect.Profile {
	const blurred = 10 // tuned: how many times larger the error must be for an earlier fit to speak, since that was picked for its luck
	profiles := r.lastProfiles(x)
	if !r.Sharpest.holdsAt(r.setting.Space, x) {
		return profiles
	}
	if profiles == nil {
		profiles = make([]effect.Profile, len(x))
	}
	for i, p := range profiles {
		if earlier := r.Sharpest.Profiles[i]; p == (effect.Profile{}) || r.doubt(i, p) > blurred*r.doubt(i, earlier) {
			profiles[i] = earlier.From(x[i] - r.Sharpest.Centre[i])
		}
	}
	return profiles
}

func (r *Region) lastProfiles(x []float64) []effect.Profile {
	if len(r.ledger.Frames) == 0 {
		return nil
	}
	var m *model
	if a := newAxes(x, r.Basis); r.setting.Composite() {
		m = r.fitOutputs(a, nil, reach(r.Radius, a.m))
	} else {
		m = fitModel(a, r.ledger, r.setting.Gradient)
	}
	if m == nil {
		return nil
	}
	return m.profiles(r.setting.Space)
}

// sharpest holds each coordinate's most precise profile since the centre came to rest. Where
// answers have no noise, the probes go on shrinking until they say nothing about a whole step.
type sharpest struct {
	Centre   []float64
	Profiles []effect.Profile
}

// holdsAt reports whether x is so near to the centre that the profiles are its own too.
func (s *sharpest) holdsAt(sp *space.Space, x []float64) bool {
	const near = 0.02 // tuned: a share of a step
	for i, p := range s.Profiles {
		if p.Shows() && math.Abs(x[i]-s.Centre[i]) > near*sp.Step(i, x[i]) {
			return false
		}
	}
	return slices.ContainsFunc(s.Profiles, effect.Profile.Shows)
}

// remember takes in a fit. Under limits the probes stay long enough, and an earlier fit would have other prices.
func (r *Region) remember(m *model) {
	if r.setting.Limits > 0 {
		return
	}
	s, profiles := &r.Sharpest, m.profiles(r.setting.Space)
	if !s.holdsAt(r.setting.Space, m.centre) {
		*s = sharpest{slices.Clone(m.centre), profiles}
		return
	}
	for i, p := range profiles {
		if r.doubt(i, p) < r.doubt(i, s.Profiles[i]) {
			s.Profiles[i] = p.From(s.Centre[i] - m.centre[i])
		}
	}
}

// doubt is the error of a profile at a step to either side.
func (r *Region) doubt(i int, p effect.Profile) float64 {
	step := r.setting.Space.Step(i, r.Centre[i])
	_, ahead := p.Joint.At(step)
	_, behind := p.Joint.At(-step)
	return math.Hypot(ahead, behind)
}

// profiles returns those from the centre. It leaves the model without its limits' prices.
func (m *model) profiles(sp *space.Space) []effect.Profile {
	pinned := sp.Pinned(m.centre)
	joint := m.curves(pinned)
	if o := m.outputs; o != nil && floats.Norm(o.limits.Prices, 1) > 0 {
		o.limits = newLimits(len(o.limits.Prices))
		m.compose()
	} else if pinned == sp {
		return effect.Profiles(joint, joint)
	}
	return effect.Profiles(m.curves(sp), joint)
}

func (m *model) curves(sp *space.Space) []effect.Curve {
	curves := make([]effect.Curve, m.n)
	for i := range curves {
		z := m.coordinates(floats.AddTo(make([]float64, m.n), m.centre, sp.Alone(m.centre, i, m.length(i))))
		size := floats.Norm(z, 2)
		floats.Scale(1/size, z)
		curves[i] = m.along(z, m.length(i)/size)
	}
	return curves
}

// along returns the fit on the line through z, which lies at this offset. It does without the
// pooling of curvatures, which would lend one to an idle coordinate.
func (m *model) along(z []float64, offset float64) effect.Curve {
	linear, quadratic := m.split(z)
	var odd, even float64
	for j, beta := range m.beta {
		if m.gradient {
			odd, even = odd+z[j]*beta[0], even+z[j]*floats.Dot(z, beta[1:])/2
		} else {
			odd, even = floats.Dot(linear, beta), floats.Dot(quadratic, beta)
		}
	}
	both := floats.AddTo(make([]float64, len(linear)), linear, quadratic)
	ofLevels := m.levelVariance(z)
	return effect.Through(offset, even+odd, even-odd, m.variance(linear)+ofLevels, m.variance(quadratic), m.variance(both)+ofLevels).Times(m.unit)
}

// levelVariance is what the doubt about the residuals' levels adds to the variance of the slope 2Jᵀr along z.
func (m *model) levelVariance(z []float64) (variance float64) {
	o := m.outputs
	if o == nil {
		return 0
	}
	for _, beta := range o.coefficients[:o.setting.Residuals] {
		variance += o.doubt * numeric.Square(2*floats.Dot(beta[:m.m], z)*o.unit/m.unit)
	}
	return variance
}
