package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// local is the state of the rules that model the loss near the estimate: the
// iterations tell them the gradient and its noise, and probes the curvature.
type local struct {
	NextLook int64
	Open     sums
	Blocks   []block // oldest first
	// Products sums ĝ_i·ĝ_j at i ≤ j, in units, over a sample of Sampled iterations.
	Products []float64
	Sampled  float64
	Probes   probes
	Steering steering
}

const (
	maxBlocks     = 7
	shortestBlock = 16
)

func (r *Run) newLocal() *local {
	n := r.space.n
	l := &local{NextLook: 2 * r.shortestWindow(), Products: make([]float64, n*(n+1)/2), Steering: steering{Trust: firstTrust, Narrowing: 1}}
	l.Open.restart(r.s.Theta)
	return l
}

// shortestWindow is the fewest iterations that a claim may rest on.
func (r *Run) shortestWindow() int64 { return int64(24 + 4*r.space.n) }

// trustedWindow is the fewest iterations whose noise is believed. Where the
// noise comes in rare jolts, some short stretch has none.
func (r *Run) trustedWindow() float64 { return max(100, float64(r.s.K)/4) }

// sums collects the iterations since the last look, apart for the plain and
// the doubled perturbation. Gradients are in units, positions relative to Origin.
type sums struct {
	Origin  []float64
	BySize  [2]sizeSums
	Squares []float64 // of the positions
}

type sizeSums struct {
	Count             float64
	Gradient, Squares []float64
	Position          []float64
	Shift             []float64 // of the pair's centre from the iterate
}

func (s *sums) restart(theta []float64) {
	zeros := func() []float64 { return make([]float64, len(theta)) }
	*s = sums{Origin: slices.Clone(theta), Squares: zeros()}
	for i := range s.BySize {
		s.BySize[i] = sizeSums{Gradient: zeros(), Squares: zeros(), Position: zeros(), Shift: zeros()}
	}
}

// observe adds the gradient scale·direction, measured at the iterate.
func (r *Run) observe(direction []float64, scale float64) {
	l, theta := r.s.Local, r.s.Theta
	s := &l.Open.BySize[0]
	if r.wide() {
		s = &l.Open.BySize[1]
	}
	s.Count++
	n := len(theta)
	direction, origin, spread := direction[:n], l.Open.Origin[:n], l.Open.Squares[:n]
	gradient, squares, position := s.Gradient[:n], s.Squares[:n], s.Position[:n]
	for i, x := range theta {
		g, d := scale*direction[i], x-origin[i]
		gradient[i] += g
		squares[i] += g * g
		position[i] += d
		spread[i] += d * d
	}
	if r.space.bounded && r.spec.Method == SPSA {
		c, unit, low, high := r.perturbation(), r.gains.unit[:n], r.space.low[:n], r.space.high[:n]
		for i, x := range theta {
			if reach := c * unit[i]; x-reach < low[i] || x+reach > high[i] {
				s.Shift[i] += clamp(x, low[i]+reach, high[i]-reach) - x
			}
		}
	}
	// Products cost n²/2, so only about one iteration in n gives them. The stride is odd to meet both sizes.
	if r.s.K%int64(n-1|1) == 0 {
		l.Sampled++
		row := l.Products
		for i, d := range direction {
			floats.AddScaled(row[:n-i], scale*scale*d, direction[i:])
			row = row[n-i:]
		}
	}
}

// block sums up a stretch of iterations, in the user's units.
//
// A perturbation c smooths the loss, which adds a multiple of c² to the
// gradient. Weighting the two sizes 4/3 and −1/3 cancels it (Richardson).
type block struct {
	N float64
	// Gradient is the mean gradient at Centre, and Variance that of its error.
	Gradient, Variance, Centre []float64
	// Smoothing is what the weighting took off the gradient, and Apart what it
	// took off the centre, where bounds moved the two sizes' pairs differently.
	Smoothing, SmoothingVariance, Apart []float64
	// Mean and Spread are the iterates' mean and variance.
	Mean, Spread []float64
}

func newBlock(count float64, n int) block {
	zeros := func() []float64 { return make([]float64, n) }
	return block{count, zeros(), zeros(), zeros(), zeros(), zeros(), zeros(), zeros(), zeros()}
}

// moments returns coordinate i's mean gradient, the variance of that mean, and the mean centre.
func (s *sizeSums) moments(i int, unit float64) (mean, variance, centre float64) {
	mean = s.Gradient[i] / s.Count
	variance = max(s.Squares[i]/s.Count-mean*mean, 0) / (s.Count - 1)
	return mean / unit, variance / unit / unit, (s.Position[i] + s.Shift[i]) / s.Count
}

// blocks returns the closed blocks and, if it is long enough, the open one.
func (r *Run) blocks() []block {
	l := r.s.Local
	plain, wide := &l.Open.BySize[0], &l.Open.BySize[1]
	if plain.Count+wide.Count < shortestBlock || plain.Count < 2 || r.twoSizes() && wide.Count < 2 {
		return l.Blocks
	}
	b := newBlock(plain.Count+wide.Count, r.space.n)
	for i, origin := range l.Open.Origin {
		g, variance, centre := plain.moments(i, r.gains.unit[i])
		if r.twoSizes() {
			gWide, varianceWide, centreWide := wide.moments(i, r.gains.unit[i])
			b.Smoothing[i], b.SmoothingVariance[i], b.Apart[i] = (gWide-g)/3, (variance+varianceWide)/9, (centreWide-centre)/3
			variance = (16*variance + varianceWide) / 9
		}
		b.Gradient[i], b.Variance[i], b.Centre[i] = g-b.Smoothing[i], variance, origin+centre-b.Apart[i]
		mean := (plain.Position[i] + wide.Position[i]) / b.N
		b.Mean[i], b.Spread[i] = origin+mean, max(l.Open.Squares[i]/b.N-mean*mean, 0)
	}
	return append(slices.Clip(l.Blocks), b)
}

// closeBlock must precede any change of the units. It keeps the list short by
// joining the two shortest neighbours.
func (r *Run) closeBlock() {
	l := r.s.Local
	l.Blocks, l.Steering.Widest = r.blocks(), r.widestUnits()
	l.Open.restart(r.s.Theta)
	if len(l.Blocks) <= maxBlocks {
		return
	}
	best := 0
	for i := range len(l.Blocks) - 2 {
		if l.Blocks[i].N+l.Blocks[i+1].N < l.Blocks[best].N+l.Blocks[best+1].N {
			best = i
		}
	}
	l.Blocks = slices.Replace(l.Blocks, best, best+2, join(l.Blocks[best], l.Blocks[best+1]))
}

// join weights two blocks by their lengths. Weights from their variances would
// bias the mean of skewed noise.
func join(a, b block) block {
	j := newBlock(a.N+b.N, len(a.Mean))
	u, v := a.N/j.N, b.N/j.N
	mix := func(x, y float64) float64 { return x + v*(y-x) }
	for i := range j.Mean {
		j.Gradient[i] = mix(a.Gradient[i], b.Gradient[i])
		j.Variance[i] = u*u*a.Variance[i] + v*v*b.Variance[i]
		j.Centre[i] = mix(a.Centre[i], b.Centre[i])
		j.Smoothing[i] = mix(a.Smoothing[i], b.Smoothing[i])
		j.SmoothingVariance[i] = u*u*a.SmoothingVariance[i] + v*v*b.SmoothingVariance[i]
		j.Apart[i] = mix(a.Apart[i], b.Apart[i])
		j.Mean[i] = mix(a.Mean[i], b.Mean[i])
		j.Spread[i] = mix(a.Spread[i], b.Spread[i]) + u*v*square(a.Mean[i]-b.Mean[i])
	}
	return j
}

// windows returns the newest block joined with more and more of those before
// it, from the first that is long enough to rest a claim on.
func (r *Run) windows() []block {
	var windows []block
	var w block
	for _, b := range slices.Backward(r.blocks()) {
		if w.N > 0 {
			b = join(b, w)
		}
		if w = b; w.N >= float64(r.shortestWindow()) {
			windows = append(windows, w)
		}
	}
	return windows
}

// correlation returns that of the gradient's components, shrunk toward none
// while the sample is small.
func (l *local) correlation(n int) *mat.SymDense {
	at := func(i, j int) float64 { return l.Products[i*n-i*(i-1)/2+j-i] }
	weight := l.Sampled / (l.Sampled + float64(4*n))
	return symmetric(n, func(i, j int) float64 {
		if i == j {
			return 1
		}
		if rho := at(i, j) / math.Sqrt(at(i, i)) / math.Sqrt(at(j, j)); finite(rho) {
			return weight * rho
		}
		return 0
	})
}

// forgetProducts keeps the given share of the sample.
func (l *local) forgetProducts(share float64) {
	floats.Scale(share, l.Products)
	l.Sampled *= share
}

// gradientCovariance returns that of the window's mean gradient.
func (r *Run) gradientCovariance(w block) *mat.SymDense {
	if noise := submatrix(r.spec.Stop.Noise, r.space.free); noise != nil && !r.twoSizes() {
		noise.ScaleSym(1/w.N, noise)
		return noise
	}
	rho := r.s.Local.correlation(r.space.n)
	return symmetric(r.space.n, func(i, j int) float64 {
		return rho.At(i, j) * math.Sqrt(w.Variance[i]) * math.Sqrt(w.Variance[j])
	})
}
