package sastop

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// shape is where the probes go. Its axes follow the curvature's eigenvectors,
// long where the loss is flat and short where it stops being quadratic. A
// coordinate near a bound, or with whole numbers, is an axis of its own.
type shape struct {
	Centre []float64
	// Axis j is Radius[j] · Scale ∘ (row j of Directions), whose rows are
	// orthonormal. Scale holds the tolerances that the run had at first.
	Scale      []float64
	Directions compact
	Radius     []float64
	Longest    []float64 // the radius beyond which the loss proved not to be quadratic
	Own        []bool
	// CappedAt counts the probes made when Longest last fell.
	CappedAt int64
}

func (s *shape) direction(j int) compact { return s.Directions[j*len(s.Scale):][:len(s.Scale)] }

// axis writes v_j into v.
func (s *shape) axis(j int, v []float64) {
	direction := s.direction(j)
	radius, scale, v := s.Radius[j], s.Scale[:len(direction)], v[:len(direction)]
	for i, d := range direction {
		v[i] = radius * scale[i] * float64(d)
	}
}

// basis returns the matrix V whose columns are the axes, and its inverse.
func (s *shape) basis() (v, inverse *mat.Dense) {
	n := len(s.Scale)
	v, inverse = mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for j := range n {
		for i, d := range s.direction(j) {
			v.Set(i, j, s.Radius[j]*s.Scale[i]*float64(d))
			inverse.Set(j, i, float64(d)/s.Radius[j]/s.Scale[i])
		}
	}
	return v, inverse
}

// tolerances returns each coordinate's own. A whole number is exact once it is known to a quarter.
func (r *Run) tolerances() []float64 {
	tolerances := make([]float64, r.space.n)
	for i, index := range r.space.free {
		tolerances[i] = r.tolerance() * cmp.Or(r.spec.Parameters[index].Tolerance, 1)
	}
	for _, i := range r.space.integers {
		tolerances[i] = max(tolerances[i], 0.25)
	}
	return tolerances
}

// radiusWithin returns the radius at which axis j is as long as the ellipsoid with these semi-axes.
func (s *shape) radiusWithin(j int, semiAxes []float64) float64 {
	var sum float64
	for i, d := range s.direction(j) {
		sum += square(s.Scale[i] * float64(d) / semiAxes[i])
	}
	return 1 / math.Sqrt(sum)
}

// firstShape lies along the coordinates, as far as calibration looked.
func (r *Run) firstShape(centre []float64) shape {
	n := r.space.n
	s := shape{Scale: r.tolerances(), Directions: make(compact, n*n), Radius: make([]float64, n), Longest: filled(n, math.Inf(1))}
	for i, length := range r.gains.unit {
		if r.spec.Method == SPSA {
			length *= r.gains.perturbation.at(r.s.K) * float64(n+1) / 2
		} else {
			length = r.calibratedReach(i)
		}
		s.direction(i)[i], s.Radius[i] = 1, clamp(1, length/s.Scale[i], 16*length/s.Scale[i])
	}
	s.Own = r.ownAxes(centre)
	r.place(&s, centre)
	return s
}

// ownAxes marks the coordinates that cannot share an axis with others.
func (r *Run) ownAxes(centre []float64) []bool {
	own := make([]bool, r.space.n)
	for i, tolerance := range r.tolerances() {
		own[i] = r.space.integer(i) || r.space.room(i, centre[i]) < 2*max(tolerance, r.gains.unit[i])
	}
	return own
}

func (s *space) room(i int, x float64) float64 { return min(x-s.low[i], s.high[i]-x) }

// place centres the shape, and shortens its axes to fit.
func (r *Run) place(s *shape, centre []float64) {
	s.Centre = slices.Clone(centre)
	for _, i := range r.space.integers {
		s.Centre[i] = math.Round(centre[i])
	}
	farthest := r.tolerances()
	for i := range farthest {
		farthest[i] = max(32*farthest[i], 8*r.calibratedReach(i), 16*r.gains.guess[i])
	}
	for j := range s.Radius {
		s.Radius[j] = r.fitted(s, j, min(s.Radius[j], s.radiusWithin(j, farthest)))
	}
}

// fitted returns the radius nearest to this one that axis j can have.
func (r *Run) fitted(s *shape, j int, radius float64) float64 {
	radius = min(radius, s.Longest[j])
	if r.space.integer(j) {
		radius = max(math.Floor(radius*s.Scale[j]+1e-9), 1) / s.Scale[j]
	}
	for i, d := range s.direction(j) {
		if d == 0 {
			continue
		}
		room := r.space.width(i) / 4
		if !s.Own[j] {
			room = min(room, r.space.room(i, s.Centre[i]))
		}
		if !s.Own[j] && r.spec.Method == SPSA { // a pair of axes must fit too
			room = min(room, r.space.width(i)/8)
		}
		radius = min(radius, room/math.Abs(s.Scale[i]*float64(d)))
	}
	return radius
}

// wantedRadius returns the radius at which the curvature along an axis would
// stand well out of the noise. Bend is that at the present radius.
func (r *Run) wantedRadius(radius, bend, noise float64) float64 {
	if r.spec.Method == RobbinsMonro {
		return radius * clamp(2*noise/bend, 1.0/16, 4)
	}
	// The errors of n² entries add up in an eigenvalue, so the signal has to grow with n.
	signal := max(2, float64(r.space.n+2)/2.5)
	return radius * clamp(math.Sqrt(signal*noise/bend), 1.0/16, 4)
}

// reshaped returns the shape that the curvature measured so far calls for.
// Spread is the iterates' variance, which the probes should cover.
func (c *curvature) reshaped(centre, spread []float64, oblique bool) shape {
	old, n := &c.probes.Shape, c.space.n
	s := shape{Scale: old.Scale, Directions: make(compact, n*n), Radius: make([]float64, n), Longest: make([]float64, n), Own: c.ownAxes(centre)}
	overlap := c.turn(&s)
	longest := c.limits(&s, centre, oblique)
	tolerances := c.tolerances()
	for j := range n {
		// w is the new direction in terms of the old axes.
		w := mat.NewVecDense(n, nil)
		var limit, noise, blur, wander float64
		for k := range n {
			w.SetVec(k, overlap.At(j, k)/old.Radius[k])
			// A slight turn refines an axis, and must not hand it the limit of another.
			if share := square(overlap.At(j, k)); share > 0.4/float64(n) {
				limit += share / square(longest[k])
			}
			wander += square(float64(s.direction(j)[k])/s.Scale[k]) * spread[k]
		}
		radius := 1 / w.Norm(2)
		w.ScaleVec(radius, w)
		for k, a := range c.along {
			noise += square(w.AtVec(k) * a.noise)
			blur += square(w.AtVec(k) * a.blur)
		}
		bend := max(math.Abs(mat.Inner(w, c.inner, w))-math.Sqrt(blur)/2, math.Sqrt(blur)/3, 1/largest)
		least := max(2*s.radiusWithin(j, tolerances), 3*math.Sqrt(wander))
		s.Radius[j] = max(c.wantedRadius(radius, bend, math.Sqrt(noise)), min(least, 4*radius))
		s.Longest[j] = max(1/math.Sqrt(limit), min(s.radiusWithin(j, tolerances), radius/2))
	}
	c.place(&s, centre)
	return s
}

// limits returns the longest radius for each of the old axes, and dates them
// in s. A misfit holds only where it was seen, and may have been that of a
// badly aimed axis, so limits are lifted by a move and relaxed with time.
func (c *curvature) limits(s *shape, centre []float64, oblique bool) []float64 {
	old := &c.probes.Shape
	s.CappedAt = old.CappedAt
	relief := 1.0
	if floats.Norm(c.toAxes(centre, old.Centre), math.Inf(1)) > 3 {
		relief = 4
	} else if c.probes.Spent > 6*old.CappedAt {
		relief, s.CappedAt = 2, c.probes.Spent
	}
	longest := make([]float64, len(c.along))
	for j, a := range c.along {
		if longest[j] = relief * old.Longest[j]; a.longest < old.Radius[j] && !oblique {
			longest[j], s.CappedAt = a.longest, c.probes.Spent
		}
	}
	return longest
}

// turn sets s's directions to the eigenvectors among the coordinates that are
// not axes of their own, and returns their overlaps with the old directions.
func (c *curvature) turn(s *shape) *mat.Dense {
	old, n := &c.probes.Shape, c.space.n
	was := mat.NewDense(n, n, nil)
	was.Apply(func(j, i int, _ float64) float64 { return float64(old.direction(j)[i]) }, was)
	var shared []int
	for j := range n {
		if s.direction(j)[j] = 1; !s.Own[j] {
			shared = append(shared, j)
		}
	}
	if len(shared) > 1 {
		var scaled mat.Dense // the curvature in multiples of Scale
		scaled.Product(was.T(), c.aim(), was)
		values, vectors := eigen(symmetric(len(shared), func(i, j int) float64 { return scaled.At(shared[i], shared[j]) }))
		for a := 0; a < len(shared) && !math.IsNaN(values[0]); a++ {
			for b, i := range shared {
				s.direction(shared[a])[i] = float32(vectors.At(b, a))
			}
		}
	}
	now := mat.NewDense(n, n, nil)
	now.Apply(func(j, i int, _ float64) float64 { return float64(s.direction(j)[i]) }, now)
	var overlap mat.Dense
	overlap.Mul(now, was.T())
	return &overlap
}

// aim returns the curvature along the old directions, without the entries that
// would turn them for nothing: those that are noise, and slight ones between
// equally steep directions.
func (c *curvature) aim() *mat.SymDense {
	radius := c.probes.Shape.Radius
	// A steepness that is overrated turns an axis too little, which is the safe side.
	steepness := func(i int) float64 {
		return (c.inner.At(i, i) + math.Copysign(c.along[i].blur, c.inner.At(i, i))) / square(radius[i])
	}
	return symmetric(len(radius), func(i, j int) float64 {
		if i == j {
			return steepness(i)
		}
		// A long axis meets a short one's steep walls, and then the extrapolated entry understates the turn
		// as much as the plain one overstates it.
		entry := c.inner.At(i, j)
		if ratio := radius[i] / radius[j]; max(ratio, 1/ratio) > 3 && math.Abs(c.a.At(i, j)) < math.Abs(entry) {
			entry = math.Copysign(math.Sqrt(math.Abs(entry*c.a.At(i, j))), entry)
		}
		entry *= max(1-c.variance.At(i, j)/(square(c.inner.At(i, j))+1/largest), 0) / radius[i] / radius[j]
		larger := max(math.Abs(steepness(i)), math.Abs(steepness(j)))
		if math.Abs(steepness(i)-steepness(j)) < larger/2 && math.Abs(entry) < larger/8 {
			return 0
		}
		return entry
	})
}

// adopt starts the probes afresh with another shape.
func (p *probes) adopt(s shape) {
	n := len(s.Scale)
	*p = probes{Shape: s, Spent: p.Spent, Along: make([]axisSums, n), Across: make(compact, pairSums*n*(n-1)/2)}
}
