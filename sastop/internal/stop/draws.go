package stop

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
)

const (
	// spare is the share of the allowed false claims that is kept back, for the
	// luck that a rule which looks many times can wait for. Tuned.
	spare = 0.15
	// rarest is the smallest tail that the draws resolve. Beyond it the bound is extrapolated.
	rarest = 0.005
)

// sampler draws plausible truths: losses that the measurements allow, each with its minimum.
// Every number in one is off by a normal error, and by its whole bias to one side or the other.
type sampler struct {
	*view
	surface audit.Surface
	minimum []float64

	random      *rand.Rand
	correlation *mat.Dense // a square root of the slopes'
	normals     []float64
}

func (v *view) sampler() *sampler {
	n := len(v.Axes)
	// Every look draws the same numbers, so none can pass by their luck.
	source := random.At(v.Seed, random.Draws, 0, 0)
	s := &sampler{
		view: v, surface: v.Surface(), minimum: make([]float64, n), normals: make([]float64, n),
		random: rand.New(&source), correlation: numeric.SquareRoot(v.Correlation()),
	}
	// A face that does not surely hold the minimum must not cut the draws short. A run
	// would then stop soonest when chance had put its estimate near that face.
	for j, x := range v.Axes {
		if x.Curved && v.Design.Lines[j].Steps == 0 {
			s.surface.Low[j], s.surface.High[j] = -audit.Trusted, audit.Trusted
		}
	}
	return s
}

func (s *sampler) plausible(e audit.Estimate, normal float64) float64 {
	return e.Mean + e.Error*normal + e.Bias*float64(int(s.random.Uint64()&2)-1)
}

// draw sets the surface and its minimum, and reports whether it has one.
func (s *sampler) draw() bool {
	n := len(s.Axes)
	for j := range s.normals {
		s.normals[j] = s.random.NormFloat64()
	}
	common := s.random.NormFloat64() // to the diagonal, which has the centre's noise
	for j := range n {
		s.surface.Hessian[j*n+j] = s.plausible(*s.Curvature(j), common)
		s.surface.Slope[j] = s.plausible(s.Axes[j].Slope, floats.Dot(s.correlation.RawRowView(j), s.normals))
		for i, e := range s.Hessian[j*n:][:j] {
			entry := s.plausible(e, s.random.NormFloat64())
			s.surface.Hessian[i*n+j], s.surface.Hessian[j*n+i] = entry, entry
		}
	}
	copy(s.minimum, s.Step)
	return s.surface.Descend(s.minimum)
}

// tail is the share of the draws that may exceed a bound.
func (g *Goal) tail() float64 { return (1 - g.Confidence) * (1 - spare) }

// enoughDraws puts some tens of draws beyond the bound, and more where they are cheap.
func (g *Goal) enoughDraws() int {
	beyond := numeric.Clamp(300/float64(g.Space.N), 20, 100)
	return int(min(beyond/max(1-g.Confidence, rarest), 6000))
}

// refine works a bound out from few draws, and from enough only if it may be claimed. The bound goes as this power of a distance.
func (v *view) refine(power float64, final bool, from func(draws int) float64) float64 {
	const fewer, fewest, slack = 8, 64, 1.15 // tuned: a bound from so few is seldom too large by more
	rough := from(max(v.enoughDraws()/fewer, fewest))
	if v.Seeds < v.leastSeeds() || !final && rough > math.Pow(slack, power)*v.Tolerance {
		return rough
	}
	return from(v.enoughDraws())
}

// upperQuantile returns the value that this share of values exceeds. Past the
// rarest tail it scales up as an exponential tail would, which is heavier than
// the normal one.
func upperQuantile(values []float64, tail float64) float64 {
	slices.Sort(values)
	resolved := max(tail, rarest)
	const heavier = 1.25 // tuned: a gap is a square, and its tail is a little heavier still
	return values[len(values)-max(int(resolved*float64(len(values)+1)), 1)] * math.Pow(math.Log(tail)/math.Log(resolved), heavier)
}
