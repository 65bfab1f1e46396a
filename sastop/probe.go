package sastop

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// probes measure the curvature with finite differences around Centre, along
// axes v_j, at one and two times their length. Regressing the iterations'
// gradients on the iterates would not do: it makes a random walk look curved.
//
// A sweep has three groups of measurements for each axis and, where only the
// loss is measured, one for each pair of axes. A group shares a seed.
type probes struct {
	Shape shape
	Owed  int   // sweeps to finish before the next look
	Next  int   // the next group of the sweep under way
	Spent int64 // measurements, with all shapes so far

	// The rest is what this shape has shown, in multiples of Norm.
	Sweeps int
	Norm   float64
	Usual  float64 // the size of a group's differences
	Size   float64 // the size of a measurement, which sets that of rounding errors
	Along  []axisSums
	// Across holds four numbers for each pair of axes i < j: see pairSums.
	Across compact
}

// axisSums is what is known along one axis. Inner is the second difference at
// the axis's length, and Misfit what a quarter of that at twice the length adds.
type axisSums struct {
	Inner, Misfit, Cubic moments
	Cross                float64 // sum of the products of Inner's and Misfit's deviations
	Rejected             float64 // groups
}

// wasteful reports whether the noise surely grows as fast as the signal, so that length gains nothing.
func (s *axisSums) wasteful() bool {
	outer := s.Inner.Squares + s.Misfit.Squares + 2*s.Cross
	return s.Inner.Count >= 12 && outer/(s.Inner.Count+7) > 0.7*s.Inner.Squares/(s.Inner.Count-1)
}

// moments is a running mean with its sum of squared deviations (Welford).
type moments struct{ Count, Mean, Squares float64 }

func (m *moments) add(v float64) {
	m.Count++
	d := v - m.Mean
	m.Mean += d / m.Count
	m.Squares += d * (v - m.Mean)
}

// variance returns that of the mean.
func (m *moments) variance() float64 { return m.Squares / (m.Count - 1) / m.Count }

// The four numbers of a pair of axes: the weighted means of the mixed second
// difference, extrapolated to length zero and at the axes' length; the total
// weight; and the first one's weighted squared deviations.
const (
	pairLimit = iota
	pairInner
	pairWeight
	pairSquares
	pairSums
)

func (p *probes) pair(i, j int) compact {
	i, j = min(i, j), max(i, j)
	return p.Across[pairSums*(j*(j-1)/2+i):][:pairSums]
}

func (p *probes) addAcross(i, j int, inner, outer, weight float64) {
	sums := p.pair(i, j)
	limit, total := (4*inner-outer)/3, float64(sums[pairWeight])+weight
	d := limit - float64(sums[pairLimit])
	sums[pairLimit] += float32(d * weight / total)
	sums[pairInner] += float32((inner - float64(sums[pairInner])) * weight / total)
	sums[pairSquares] += float32(d * d * weight * (1 - weight/total))
	sums[pairWeight] = float32(total)
}

const (
	axisReplicates = 3
	// probeRoundNumbers bounds the answers of one round, which a checkpoint may hold.
	probeRoundNumbers = 1200
	// wildness is how many times the usual size a group may be, and still count.
	wildness = 200
)

// sweepCost returns the measurements of one sweep.
func (r *Run) sweepCost() int64 {
	n := int64(r.space.n)
	if r.spec.Method == RobbinsMonro {
		return 4 * axisReplicates * n
	}
	return 5*axisReplicates*n + 4*n*(n-1)
}

// probeRound is a run of a sweep's groups, all along axes or all across pairs.
type probeRound struct{ *Run }

func (r probeRound) layout() (groups, members int, across bool) {
	n, next := r.space.n, r.s.Local.Probes.Next
	switch along := axisReplicates * n; {
	case r.spec.Method == RobbinsMonro:
		return min(along-next, probeRoundNumbers/(4*axisReplicates*n)*axisReplicates), 4, false
	case next < along:
		return min(along-next, 16*axisReplicates), 5, false
	default:
		return min(along+n*(n-1)/2-next, 32), 8, true
	}
}

func (r probeRound) shape() (size, width int) {
	groups, members, _ := r.layout()
	if r.spec.Method == RobbinsMonro {
		return groups * members, r.space.n
	}
	return groups * members, 1
}

// axes returns the axes that a group of the sweep moves along: twice the same, or a pair.
func (r probeRound) axes(group int) (i, j int) {
	pair := group - axisReplicates*r.space.n
	if pair < 0 {
		return group / axisReplicates, group / axisReplicates
	}
	j = int((1 + math.Sqrt(float64(1+8*pair))) / 2)
	return pair - j*(j-1)/2, j
}

// The members of a group, as multiples of its axes.
var (
	alongStencil  = [...][2]float64{{1}, {-1}, {2}, {-2}, {0}}
	acrossStencil = [...][2]float64{{1, 1}, {-1, -1}, {1, -1}, {-1, 1}, {2, 2}, {-2, -2}, {2, -2}, {-2, 2}}
)

func (r probeRound) point(index int, theta []float64) int64 {
	p := &r.s.Local.Probes
	_, members, across := r.layout()
	group, member := index/members, index%members
	i, j := r.axes(p.Next + group)
	x, u, v := r.scratch.plus, r.scratch.minus, r.scratch.centre
	p.Shape.axis(i, u)
	var by [2]float64
	if across {
		by = acrossStencil[member]
		p.Shape.axis(j, v)
	} else {
		by = alongStencil[member]
		clear(v)
	}
	for k, centre := range p.Shape.Centre {
		if offset := by[0]*u[k] + by[1]*v[k]; r.space.bounded {
			x[k] = r.space.around(k, centre, 2*(math.Abs(u[k])+math.Abs(v[k])), offset)
		} else {
			x[k] = centre + offset
		}
	}
	random := streamAt(r.spec.Seed, forProbe, r.s.Evaluations, group)
	seed := r.groupSeed(&random, member)
	r.space.expand(theta, x, random)
	return seed
}

// keep turns a gradient into its components along the axes.
func (r probeRound) keep(_ int, gradient, kept []float64) {
	for j := range kept {
		r.s.Local.Probes.Shape.axis(j, r.scratch.minus)
		kept[j] = floats.Dot(gradient, r.scratch.minus)
	}
}

func (r probeRound) absorb(answers []float64) error {
	p, n := &r.s.Local.Probes, r.space.n
	groups, members, across := r.layout()
	each := len(answers) / groups
	for group := range groups {
		y := answers[group*each:]
		if i, j := r.axes(p.Next + group); across {
			r.absorbAcross(i, j, y)
		} else if group%axisReplicates == 0 {
			r.absorbAlong(j, y[:axisReplicates*each])
		}
	}
	p.Spent += int64(groups * members)
	p.Next += groups
	if last := axisReplicates * n; p.Next == last+n*(n-1)/2 || p.Next == last && r.spec.Method == RobbinsMonro {
		p.Next, p.Sweeps, p.Owed = 0, p.Sweeps+1, p.Owed-1
	}
	if p.Owed == 0 {
		r.look()
	}
	return nil
}

// differences returns an axis group's second differences, per squared axis,
// and its third difference. Under Robbins-Monro they are those of component i.
func (r probeRound) differences(y []float64, i int) (inner, outer, cubic float64) {
	if r.spec.Method == SPSA {
		return y[0] + y[1] - 2*y[4], (y[2] + y[3] - 2*y[4]) / 4, (y[2]-y[3])/2 - (y[0] - y[1])
	}
	n := r.space.n
	g := [...]float64{y[i], y[n+i], y[2*n+i], y[3*n+i]}
	return (g[0] - g[1]) / 2, (g[2] - g[3]) / 4, (g[2] + g[3] - g[0] - g[1]) / 3
}

// slope returns the size of axis j's group's first difference.
func (r probeRound) slope(y []float64, j int) float64 {
	if r.spec.Method == SPSA {
		return math.Abs(y[0]-y[1]) / 2
	}
	return math.Abs(y[j])
}

// absorbAlong takes in axis j's groups of one sweep.
func (r probeRound) absorbAlong(j int, answers []float64) {
	p := &r.s.Local.Probes
	groups := slices.Collect(slices.Chunk(answers, len(answers)/axisReplicates))
	var sizes []float64
	for _, y := range groups {
		if inner, outer, _ := r.differences(y, j); allFinite(y) {
			sizes = append(sizes, math.Abs(inner)+math.Abs(outer)+r.slope(y, j))
		}
	}
	a, usual := &p.Along[j], 0.0
	if len(sizes) > 0 {
		usual = median(sizes)
	}
	if p.Norm == 0 {
		p.Norm = cmp.Or(usual, r.s.Guard.First, 1)
	}
	p.Usual = max(p.Usual, usual/p.Norm)
	for _, y := range groups {
		inner, outer, cubic := r.differences(y, j)
		inner, outer, cubic = inner/p.Norm, outer/p.Norm, cubic/p.Norm
		if !allFinite(y) || p.wild(inner, outer) {
			a.Rejected++
			continue
		}
		deviation := inner - a.Inner.Mean
		a.Inner.add(inner)
		a.Misfit.add(outer - inner)
		a.Cubic.add(cubic)
		a.Cross += deviation * (outer - inner - a.Misfit.Mean)
		p.Size = max(p.Size, math.Abs(y[0])/p.Norm)
		for i := 0; i < r.space.n && r.spec.Method == RobbinsMonro; i++ {
			// Component i has noise in proportion to axis i's length.
			if inner, outer, _ := r.differences(y, i); i != j {
				p.addAcross(i, j, inner/p.Norm, outer/p.Norm, p.Shape.Radius[j]/p.Shape.Radius[i])
			}
		}
	}
}

func (r probeRound) absorbAcross(i, j int, y []float64) {
	p := &r.s.Local.Probes
	inner, outer := (y[0]+y[1]-y[2]-y[3])/4/p.Norm, (y[4]+y[5]-y[6]-y[7])/16/p.Norm
	if p.wild(inner, outer) {
		p.Along[i].Rejected += 1 / float64(r.space.n-1)
		p.Along[j].Rejected += 1 / float64(r.space.n-1)
		return
	}
	p.addAcross(i, j, inner, outer, 1)
}

// wild reports whether a group is to be left out. A rough curvature is all
// that a claim needs; the gradient, which places the minimum, leaves out nothing.
func (p *probes) wild(inner, outer float64) bool {
	size := math.Abs(inner) + math.Abs(outer)
	return !(size <= 1e15) || p.Usual > 0 && size > wildness*p.Usual
}
