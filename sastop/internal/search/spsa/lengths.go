package spsa

import (
	"cmp"
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/wild"
)

// sizes is what has been learnt of the probes' lengths. Coordinate i's is Length · Factors[i] times its first.
type sizes struct {
	Length  float64
	Factors numeric.Compact // nil where the user gave the perturbation, or a checkpoint has no room
	Next    int             // the coordinate of the next single
	Owed    float64         // the part of a single that is due
	Wrong   float64         // the recent share of the singles that changed a length
}

const largestFactor = 1e30 // derived: it fits a float32

func newSizes(s *method.Setting, o method.Origin) sizes {
	z := sizes{Length: 1, Wrong: firstSingles, Factors: slices.Repeat(numeric.Compact{1}, factorsSize(s))}
	if o.Lengths != nil && len(z.Factors) > 0 {
		for i, first := range adaptiveUnits(s) {
			z.setFactor(i, o.Lengths[i]/first)
		}
	}
	return z
}

func (z *sizes) setFactor(i int, factor float64) {
	z.Factors[i] = float32(numeric.Clamp(factor, 1/largestFactor, largestFactor))
}

// planSingles returns the first coordinate and the number of the singles among a round's pairs. They are
// many while they keep finding wrong lengths.
func (z *sizes) planSingles(pairs int) (first, count int) {
	if len(z.Factors) == 0 {
		return 0, 0
	}
	z.Owed += float64(pairs) * numeric.Clamp(z.Wrong, leastSingles, mostSingles)
	first, count = z.Next, min(int(z.Owed), len(z.Factors))
	z.Next, z.Owed = (first+count)%len(z.Factors), math.Mod(z.Owed, 1)
	return first, count
}

// single returns the coordinate of a round's j-th single, and the common length that it stands for. It probes as far as Δ would
// at that length, if there is room. It does not follow the others all the way down: where a few coordinates
// have forced them to be short, the rest would be lost in the noise.
func (a *Adaptive) single(r *round, j int) (i int, c, reach float64) {
	i = (r.Single + j) % len(a.first)
	unit := kept(r.Lengths, a.lengths)[i] / r.Length * math.Sqrt(float64(len(a.first)))
	c = min(max(r.Length, shortestSingle), a.most[i]/unit)
	return i, c, c * unit
}

// lengthLimits returns the shortest and the longest probe along each coordinate.
func lengthLimits(s *method.Setting, first []float64) (least, most []float64) {
	sp := s.Space
	least, most = numeric.Filled(sp.N, numeric.Tiny), numeric.Filled(sp.N, numeric.Largest)
	for _, i := range sp.Integers {
		least[i] = wholeLength
	}
	if givenPerturbation(s) {
		return least, most
	}
	for i := range most {
		longest := min(cmp.Or(mostScales*sp.Scale[i], mostFirsts*first[i]), mostRanges*sp.Width(i))
		if sp.Log(i) {
			longest = min(longest, logSize)
		}
		most[i] = numeric.Clamp(longest, max(first[i], least[i]), numeric.Largest)
	}
	return least, most
}

// length is the probes' common length c.
func (a *Adaptive) length() float64 {
	if givenPerturbation(a.setting) {
		return a.Iterate.perturbation.At(a.Iterate.K)
	}
	return a.Sizes.Length
}

// unit is coordinate i's length for c = 1, but for its limits.
func (a *Adaptive) unit(i int) float64 {
	if len(a.Sizes.Factors) == 0 {
		return a.first[i]
	}
	return a.first[i] * float64(a.Sizes.Factors[i])
}

// fitLengths derives each coordinate's length and rate from the state.
func (a *Adaptive) fitLengths() {
	it, c := &a.Iterate, a.length()
	for i := range a.lengths {
		a.lengths[i] = numeric.Clamp(c*a.unit(i), a.least[i], a.most[i])
		unit := a.lengths[i] / c
		it.unit[i], it.move[i], it.rate[i] = unit, unit, unit*unit
	}
}

// stretch multiplies the common length, as far as that changes any probe.
func (a *Adaptive) stretch(by float64) {
	shortest, longest := math.Inf(1), 0.0
	for i := range a.first {
		shortest, longest = min(shortest, a.least[i]/a.unit(i)), max(longest, a.most[i]/a.unit(i))
	}
	a.Sizes.Length = numeric.Clamp(a.Sizes.Length*by, max(shortest, numeric.Tiny), min(longest, numeric.Largest))
}

// lengthChange is the one rule for the lengths. A rise goes as the square of the length, so
// this factor turns the one that was seen into the one that is wanted.
func lengthChange(wanted, seen float64) float64 {
	return max(math.Sqrt((wanted+numeric.Tiny)/(seen+numeric.Tiny)), 1/mostCut)
}

// adaptLengths applies the rule to each single's coordinate, which should respond as the pairs along Δ do, and then to all together.
// For those, roughness beyond the noise counts as a rise. Noise would lengthen them for ever
// on a plateau, so it may call for little more than the loss has fallen.
func (a *Adaptive) adaptLengths(r *round, answers []float64) {
	g, z := &a.Gauge, &a.Sizes
	chance := standingOut * max(g.Noise.Mean, g.Scatter.Mean*r.Length)
	for j := range r.Singles {
		i, c, _ := a.single(r, j)
		length, seen := kept(r.Lengths, a.lengths)[i], math.Abs(rise(answers, 1+j))+math.Abs(halfDifference(answers, 1+j))
		if !(seen <= wild.Ratio*(g.response(c)+chance)) { // it has failed, or is wild
			continue
		}
		fitting := numeric.Clamp(length*lengthChange(g.response(c)+chance, seen+chance), a.least[i], a.most[i])
		if z.Wrong -= z.Wrong / singleMemory; max(fitting/length, length/fitting) > leastChange {
			z.setFactor(i, fitting/r.Length/a.first[i])
			z.Wrong += 1 / singleMemory
		}
	}
	c := z.Length
	forSlope, forNoise := a.wantedRise(c, g.Noise.Mean)
	wanted := forSlope + min(forNoise, g.Noise.Mean+fallRise*a.fall())
	wanted *= math.Pow(1+a.age()/lengthPatience, -2*a.Iterate.perturbation.Power) // so that a long run sheds its bias
	seen := max(g.Curvature.Mean*c*c, 0) + max(g.Scatter.Mean*c-standingOut*g.Noise.Mean, 0)
	excess := 1.0 // the factor by which whole numbers that cannot be shortened raise it
	for _, i := range a.setting.Space.Integers {
		excess += (numeric.Square(max(wholeLength/c/a.unit(i), 1)) - 1) / float64(len(a.first))
	}
	a.stretch(math.Pow(min(lengthChange(wanted, seen/excess), mostGrowth), lengthRate/float64(a.lag())))
}
