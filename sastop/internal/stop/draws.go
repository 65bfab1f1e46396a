package stop

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/random"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

const (
	roughDraws = 40
	// spare is the share of the allowed false claims that is kept back, for the
	// luck that a rule which looks many times can wait for.
	spare = 0.1
	// overrating widens the curvature's errors, since a run stops sooner when they flatter it.
	overrating = 1.2
	// rarest is the smallest tail that the draws resolve. Beyond it the bound is extrapolated.
	rarest = 0.005
)

// sampler draws plausible truths: surfaces that the measurements allow, each with the
// local minimum that lies downhill of the estimate.
type sampler struct {
	*view
	surface *surrogate.Surface
	minimum []float64

	random      *rand.Rand
	correlation *mat.Dense // a square root of the slopes' correlation
	axes        []axisSampler
	crossErrors []float64 // for each pair of axes
	normals     []float64
}

// axisSampler is what a draw needs of one axis.
type axisSampler struct {
	mean          surrogate.Polynomial
	root          [surrogate.AllNodes][surrogate.AllNodes]float64
	widening      float64
	valley, doubt float64
}

func (v *view) sampler() *sampler {
	n := len(v.z)
	// Every look draws the same numbers, so none can pass by their luck.
	source := random.At(v.Seed, random.Draws, 0, 0)
	s := &sampler{
		view: v, surface: surrogate.NewSurface(&v.Sample.Stencil), minimum: make([]float64, n), normals: make([]float64, n),
		random: rand.New(&source), correlation: numeric.SquareRoot(numeric.Symmetric(n, v.Sample.Correlation)), axes: make([]axisSampler, n),
	}
	for j := range s.axes {
		a := &s.axes[j]
		*a = axisSampler{mean: v.model.Axes[j].Polynomial, root: v.model.Axes[j].Root(), widening: 1, valley: v.valley(j)}
		if v.Known.Noise == nil || !v.Sample.Gradient {
			a.widening = v.Sample.Axes[j].Slope.Widening(v.Goal.z())
		}
		// The terms in z_i·z_j² count as they are at the estimate.
		var shift float64
		shift, a.doubt = v.valleyShift(j)
		a.mean[surrogate.Quadratic] += shift
		for i, z := range v.z {
			a.mean[surrogate.Linear] += v.model.SureMixed(j, i) * z * z
			if i < j {
				s.crossErrors = append(s.crossErrors, math.Hypot(overrating*v.model.CrossError[i*n+j], v.model.Ridge(i, j)))
			}
		}
	}
	return s
}

// draw sets the surface and its minimum, and reports whether that was found.
func (s *sampler) draw() bool {
	n := len(s.z)
	for j := range s.normals {
		s.normals[j] = s.random.NormFloat64()
	}
	for j := range s.axes {
		a := &s.axes[j]
		normals := [surrogate.AllNodes]float64{
			a.widening * floats.Dot(s.correlation.RawRowView(j), s.normals), overrating * s.random.NormFloat64(), s.random.NormFloat64(), s.random.NormFloat64(),
		}
		c := a.mean
		for k := range c {
			c[k] += floats.Dot(a.root[k][:k+1], normals[:k+1])
		}
		c[surrogate.Linear] += math.Copysign(s.model.Bias(j, &c, s.z[j]), s.random.Float64()-0.5)
		c[surrogate.Quadratic] += a.doubt * s.random.NormFloat64()
		if walls := c[surrogate.Quartic]; walls > 0 && !s.held[j] { // only their part on the valley's floor counts, from the estimate on
			c = lessQuartic(c, min(a.valley, walls), s.z[j])
		}
		s.surface.Axes[j] = c
		for i := range j {
			entry := s.model.Cross[i*n+j] + s.crossErrors[numeric.Pair(i, j)]*s.random.NormFloat64()
			s.surface.Cross[i*n+j], s.surface.Cross[j*n+i] = entry, entry
		}
	}
	copy(s.minimum, s.z)
	return s.surface.Descend(s.minimum)
}

// lessQuartic returns c less share·(z − at)⁴, but for a constant.
func lessQuartic(c surrogate.Polynomial, share, at float64) surrogate.Polynomial {
	floats.AddScaled(c[:], -share, []float64{-4 * at * at * at, 6 * at * at, -4 * at, 1})
	return c
}

// open reports whether the minimum lies at the end of what was measured along axis j, so that it may be farther.
func (s *sampler) open(j int) bool {
	line, z := &s.Sample.Stencil.Lines[j], s.minimum[j]
	return z <= s.surface.Low[j] && z != line.Low || z >= s.surface.High[j] && z != line.High
}

// tail is the share of the draws that may exceed a bound.
func (g *Goal) tail() float64 { return (1 - g.Confidence) * (1 - spare) }

// enoughDraws puts some tens of draws beyond the bound, and more where they are cheap.
func (g *Goal) enoughDraws() int {
	beyond := numeric.Clamp(600/float64(g.Space.N), 20, 120)
	return int(min(beyond/max(1-g.Confidence, rarest), 6000))
}

// refine works a bound out from ever more draws, for as long as it may yet meet the tolerance. Only
// the last count gives a bound that does. The bound goes as this power of a distance.
func (v *view) refine(power float64, from func(draws int) float64) float64 {
	// A bound from few draws is seldom too large by more than these factors.
	const roughSlack, middlingSlack, fewer = 1.5, 1.07, 8
	if !v.Final {
		rough := from(roughDraws)
		if rough > math.Pow(roughSlack, power)*v.Tolerance && (numeric.Finite(rough) || v.seeds() < v.leastSeeds()) {
			return rough
		}
		// With too few seeds, no bound is claimed anyway.
		if middling := from(max(v.enoughDraws()/fewer, 2*roughDraws)); middling > math.Pow(middlingSlack, power)*v.Tolerance || v.seeds() < v.leastSeeds() {
			return middling
		}
	}
	return from(v.enoughDraws())
}

// upperQuantile returns the value that this share of values exceeds. Past the
// rarest tail it scales up as an exponential tail would, which is heavier than
// the normal one.
func upperQuantile(values []float64, tail float64) float64 {
	slices.Sort(values)
	resolved := max(tail, rarest)
	return values[len(values)-1-int(resolved*float64(len(values)))] * math.Log(tail) / math.Log(resolved)
}
