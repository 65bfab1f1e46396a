package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// A few frames cannot give a covariance of four nodes, and one that is too small by luck
// would be acted on. So each covariance leans on a model with three terms, which few
// frames can give. After some tens of frames the lean no longer matters.

// leanFreedom is how many frames' worth of weight an estimate of noise gives to what it leans on.
const leanFreedom = 6

// noise is the model: the variance of a part that each measurement has for itself, and those
// of the terms in z and z² which a seed adds to the whole axis.
type noise struct {
	independent, tilt, flex float64
	// unseen is a further tilt, which counts for one frame's scatter and so fades faster.
	unseen float64
	nodes  []float64
}

// unexplained returns the sum of squares of an axis's bends, which no tilt changes, in
// the units of one measurement's variance. It also returns its degrees of freedom.
func (s *Sample) unexplained(j int) (squares, freedom float64) {
	sums, nodes := &s.Axes[j].Inner, s.Stencil.Lines[j].Nodes
	if len(nodes) < InnerNodes {
		return sums.Products[0][0] / 2, sums.freedom()
	}
	u, v, p := 1/nodes[0], -1/nodes[1], &sums.Products
	return max(u*u*p[0][0]+2*u*v*p[0][1]+v*v*p[1][1], 0) / (u*u + v*v + (u+v)*(u+v)), sums.freedom()
}

// unshared returns the part of those squares that is each measurement's own. The rest is a seed's
// curvature. Full frames tell them apart, since only the former leaves a parabola.
func (s *Sample) unshared(j int) (squares, freedom float64) {
	squares, freedom = s.unexplained(j)
	full, nodes := &s.Axes[j].Full, s.Stencil.Lines[j].Nodes
	if full.N < 2 || len(nodes) < AllNodes {
		return squares, freedom
	}
	return min(squares, full.residual(nodes, 2)*freedom), freedom
}

// residual bounds the variance that is left when each frame has its own polynomial of this degree taken out.
func (s *Scatter) residual(nodes []float64, degree int) float64 {
	var squares float64
	for k := range nodes {
		squares += s.Products[k][k]
	}
	// The powers are made orthonormal over the nodes and the centre, which comes last and has no rise.
	var basis [][]float64
	for power := range degree + 1 {
		u := make([]float64, len(nodes)+1)
		for k, t := range append(nodes[:len(nodes):len(nodes)], 0) {
			u[k] = math.Pow(t, float64(power))
		}
		for _, earlier := range basis {
			floats.AddScaled(u, -floats.Dot(u, earlier), earlier)
		}
		floats.Scale(1/floats.Norm(u, 2), u)
		basis = append(basis, u)
		for k := range nodes {
			squares -= u[k] * floats.Dot(s.Products[k][:len(nodes)], u[:len(nodes)])
		}
	}
	const luck = 3 // standard errors
	freedom := float64(len(nodes)-degree) * s.freedom()
	return max(squares, 0) / freedom * math.Exp(luck*math.Sqrt(2/freedom))
}

// pooledNoise returns the independent variance on a typical axis, and sets Freedom.
func (m *Model) pooledNoise() float64 {
	if m.Gradient {
		m.Freedom = max(m.Seeds-m.Lost-1, 0) * float64(len(m.Axes))
		return 0
	}
	variances := make([]float64, 0, len(m.Axes))
	for j := range m.Axes {
		if squares, freedom := m.unshared(j); freedom > 0 {
			variances, m.Freedom = append(variances, squares/freedom), m.Freedom+2*freedom
		}
	}
	if len(variances) == 0 {
		return 0
	}
	// One steep axis must not drown the others, so none counts for more than noise alone could make it.
	const plausible = 16
	limit, mean := plausible*numeric.Median(variances), 0.0
	for _, variance := range variances {
		mean += min(variance, limit) / float64(len(variances))
	}
	return mean
}

// lossNoise returns the model of axis j's noise.
func (s *Sample) lossNoise(j int, pooled float64) noise {
	// Where seeds tilt a loss that has kinks, a bend is a rare event. Until one has had
	// time to come, this share of the slope's variance stands in for it.
	const rareBend = 0.25
	nodes, slope := s.Stencil.Lines[j].Nodes, s.Axes[j].Slope.Variance()
	all, _ := s.unexplained(j)
	squares, freedom := s.unshared(j)
	n := noise{independent: (squares + leanFreedom*pooled + rareBend*slope/(freedom+1)) / (freedom + leanFreedom), nodes: nodes}
	fit := interpolation(nodes[:min(len(nodes), InnerNodes)])
	gain := func(k int) float64 { // of a coefficient's variance over a measurement's
		return fit[k][0]*fit[k][0] + fit[k][1]*fit[k][1] + numeric.Square(fit[k][0]+fit[k][1])
	}
	n.tilt, n.flex = max(slope-n.independent*gain(Linear), 0), (all-squares)/max(freedom, 1)*gain(Quadratic)
	// A seed may tilt an axis only now and then. Until one has, the axis is taken to be like the
	// others. Otherwise the slopes that count most would be those that have missed their mean.
	var mean, perLength float64
	for i, a := range s.Axes {
		mean, perLength = mean+a.Slope.Variance(), perLength+a.Slope.Variance()/numeric.Square(s.Lengths[i])
	}
	others := min(mean, perLength*numeric.Square(s.Lengths[j])) / float64(len(s.Axes))
	const weight = 4 * leanFreedom // in frames: a tilt of one seed in ten has then been met twice
	n.unseen = weight * max(others-slope, 0) * leanFreedom / (freedom + leanFreedom)
	n.unseen += s.carriedJolts(j) * (freedom + leanFreedom)
	return n
}

// gradientNoise returns the model of the noise in the rises of axis j's slope. Its tilt is then a seed's own curvature.
func (s *Sample) gradientNoise(j int) noise {
	sums, nodes := &s.Axes[j], s.Stencil.Lines[j].Nodes
	// The noise between seeds bounds that within one, which shows from the second frame on.
	// Two rises share the centre's noise, so this is the sum of squares of three values about their mean.
	p := &sums.Full.Products
	variance := (2*(p[0][0]+p[1][1]-p[0][1])/3 + 2*sums.Slope.Variance()) / (2*sums.Full.freedom() + 2)
	n := noise{independent: variance, nodes: nodes}
	if sums.Full.N > 1 && len(nodes) == AllNodes {
		n.independent = min(variance, sums.Full.residual(nodes, 1))
	}
	n.tilt = variance - n.independent
	return n
}

// carriedJolts returns what the variance of axis j's slope gains from being pooled with that of earlier
// samples which met rare outcomes. Without it, a sample that has met none would seem the more precise.
func (s *Sample) carriedJolts(j int) float64 {
	p, slope := s.Prior, &s.Axes[j].Slope
	if p == nil {
		return 0
	}
	return max(p.Jolts[j]*numeric.Square(p.Unit/s.unit())-slope.Variance(), 0) * p.Seeds / (p.Seeds + slope.N)
}

// Shared reports whether most of the slopes' noise is the seeds' tilt, which no length of an axis changes.
func (m *Model) Shared() bool {
	var tilt, independent float64
	for _, a := range m.Axes {
		tilt, independent = tilt+a.Tilt*a.Tilt, independent+a.Noise*a.Noise
	}
	return tilt > independent
}

// covariance returns that of one frame's rises.
func (s *Scatter) covariance(n noise) (c square) {
	var t [AllNodes]float64
	copy(t[:], n.nodes)
	for i := range c {
		for j := range c {
			lean := n.independent + n.tilt*t[i]*t[j] + n.flex*numeric.Square(t[i]*t[j]) // the centre's noise is in every rise
			if i == j {
				lean += n.independent
			}
			c[i][j] = (s.Products[i][j] + leanFreedom*lean + n.unseen*t[i]*t[j]) / (s.freedom() + leanFreedom)
		}
	}
	return c
}

// curve returns the mean rises, with their covariance.
func (s *Scatter) curve(n noise) Curve {
	c := Curve{s.Mean, s.covariance(n)}
	for i := range c.Covariance {
		for j := range c.Covariance {
			c.Covariance[i][j] /= s.N
		}
	}
	return c
}
