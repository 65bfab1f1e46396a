package sastop

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	roughDraws = 48
	// spare is the share of the allowed false claims that is kept back, for the
	// luck that a rule which looks many times can wait for.
	spare = 0.1
	// overrating widens the curvature's errors, since a run stops sooner when they flatter it.
	overrating = 1.25
	// rarest is the smallest tail that the draws resolve. Beyond it the bound is extrapolated.
	rarest = 0.005
)

// sampler draws plausible truths: pairs (g, H) that the measurements allow,
// each with its minimum. The bound is the distance within which enough of them fall.
type sampler struct {
	*model
	x          []float64  // the estimate
	noise      *mat.Dense // a square root of g's covariance
	deviations []float64  // of A's entries, row-major
	errors     []float64  // standard deviations of g's further errors
	offset     []float64  // an error in g of unknown sign
}

func (m *model) sampler(offset []float64) *sampler {
	n := m.space.n
	s := &sampler{model: m, x: m.estimate(), noise: mat.NewDense(n, n, nil), deviations: make([]float64, n*n), offset: offset}
	s.noise.Mul(m.v.T(), squareRoot(m.gradientCovariance(m.window)))
	z := distuv.UnitNormal.Quantile((1 + m.spec.Stop.Confidence) / 2)
	s.noise.Scale(studentFactor(z, m.window.N/4)/m.norm, s.noise)
	s.errors = m.nonlinearity(m.remoteness(m.window, s.x))
	for i := range n {
		s.errors[i] = math.Hypot(s.errors[i], 1e-6*m.a.At(i, i)) // rounding
		for j := range n {
			s.deviations[i*n+j] = overrating * math.Sqrt(m.variance.At(i, j))
		}
	}
	if m.probes != nil { // the curvature was measured a little way off
		for j, z := range m.toAxes(s.x, m.probes.Shape.Centre) {
			s.deviations[j*n+j] = math.Hypot(s.deviations[j*n+j], m.along[j].skew*z*m.a.At(j, j))
		}
	}
	return s
}

// draw writes one plausible minimum's offset from the estimate into d. It
// reports false if that truth has no single minimum here.
func (s *sampler) draw(random *rand.Rand, normals, d []float64) bool {
	q, n, a := s.solver, s.space.n, s.a.RawSymmetric()
	for i := range normals {
		normals[i] = random.NormFloat64()
	}
	sign := float64(2*random.IntN(2) - 1)
	for i := range n {
		q.g[i] = s.g[i] + floats.Dot(s.noise.RawRowView(i), normals) + sign*s.offset[i] + s.errors[i]*random.NormFloat64()
		for j := i; j < n; j++ {
			v := a.Data[i*a.Stride+j] + s.deviations[i*n+j]*random.NormFloat64()
			q.a[i*n+j], q.a[j*n+i] = v, v
		}
		if spread := s.along[i].logSpread; spread > 0 {
			q.a[i*n+i] = a.Data[i*a.Stride+i] * math.Exp(spread*random.NormFloat64())
		}
	}
	if !s.solve() {
		return false
	}
	for j, z := range s.z {
		normals[j] = q.z[j] - z
		if doubt := s.along[j].doubt; doubt > 0 {
			normals[j] += doubt * random.NormFloat64()
		}
	}
	for i := range d {
		d[i] = floats.Dot(s.v.RawRowView(i), normals)
		if !s.own[i] && s.space.room(i, s.x[i]+d[i]) < 0 {
			return false // the model does not know of this bound
		}
	}
	return true
}

// bound returns the claim's bound, which is infinite if there is none, and each
// parameter's own half-width.
func (s *sampler) bound(draws int) (bound float64, halfWidths []float64) {
	n := s.space.n
	source := streamAt(s.spec.Seed, forDraws, s.s.Evaluations, 0)
	random := rand.New(&source)
	normals, d := make([]float64, n), make([]float64, n)
	distances, offsets := make([]float64, draws), mat.NewDense(n, draws, nil)
	for k := range draws {
		if !s.draw(random, normals, d) {
			copy(d, filled(n, math.Inf(1)))
		}
		distances[k] = s.length(d)
		for i, v := range d {
			offsets.Set(i, k, math.Abs(v))
		}
	}
	tail := (1 - s.spec.Stop.Confidence) * (1 - spare)
	bound = upperQuantile(distances, tail)
	for i := 0; i < n && draws > roughDraws; i++ {
		halfWidths = append(halfWidths, upperQuantile(offsets.RawRowView(i), tail))
	}
	return bound, halfWidths
}

// enoughDraws puts some tens of draws beyond the bound, and more where they are cheap.
func (r *Run) enoughDraws() int {
	beyond := clamp(1000/float64(r.space.n), 20, 150)
	return int(min(beyond/max(1-r.spec.Stop.Confidence, rarest), 6000))
}

// upperQuantile returns the value that this share of values exceeds. Past the
// rarest tail it scales up as an exponential tail would, which is heavier than
// the normal one.
func upperQuantile(values []float64, tail float64) float64 {
	slices.Sort(values)
	resolved := max(tail, rarest)
	return values[len(values)-1-int(resolved*float64(len(values)))] * math.Log(tail) / math.Log(resolved)
}

// length measures an offset as the tolerance does: in the user's units, or as
// the largest multiple of a parameter's own tolerance.
func (r *Run) length(d []float64) (length float64) {
	if r.spec.Stop.Tolerance != 0 {
		return math.Sqrt(floats.Dot(d, d))
	}
	for i, index := range r.space.free {
		length = max(length, math.Abs(d[i])/r.spec.Parameters[index].Tolerance)
	}
	return length
}
