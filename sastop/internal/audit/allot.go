package audit

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// forecast finds the frames and the lengths that meet an aim most cheaply.
type forecast struct {
	audit   *Audit
	present []outlook
	gate    float64
	seeds   float64
	// factor makes the forecast agree with the rule about the present sample.
	factor float64
	// overdue says that the sample should have passed with ease by now, and has not.
	overdue bool
	// farthest is the largest sample that it looks at.
	far           repeats
	farthest      float64
	least, fewest amounts
	sizes         amounts
}

func (a *Audit) newForecast(m *Model, aim Aim) *forecast {
	f := &forecast{audit: a, gate: aim.Gate, seeds: aim.Seeds, factor: 1, least: a.least()}
	for j := range m.Axes {
		f.present = append(f.present, a.outlook(m, aim, j))
	}
	for k := range kinds {
		f.sizes[k] = float64(a.size(k))
	}
	f.fewest, _ = f.mix(f.present, amounts{}, 0)
	f.farthest = max(foresight*float64(a.Record.Measured), foresight/2*a.cost(f.fewest))
	far, _ := f.mix(f.present, amounts{}, f.farthest)
	if f.far = a.repeats(far); m.Complete {
		const surelyShort, mostFactor = 1.5, 3 // tuned: the least excess of a sample that has no bound
		now := f.excess(f.present, a.Sample.Frames.real()) + numeric.Tiny
		const ease = 0.4 // tuned: an excess
		f.overdue = now < ease && !(aim.Excess <= surelyShort)
		switch {
		case aim.Excess <= 1:
			f.factor = 0
		case aim.Excess > 1:
			f.factor = max(min(aim.Excess/now, mostFactor), min(aim.Excess, surelyShort)/now)
		default:
			f.factor = max(surelyShort/now, 1)
		}
	}
	return f
}

func (f *forecast) excess(axes []outlook, frames amounts) (sum float64) {
	r := f.audit.repeats(frames)
	for j := range axes {
		sum += axes[j].excess(r, f.gate)
	}
	return f.factor * sum
}

// The shares of a sample's measurements that may go to full frames, and to paired ones.
var (
	fullShares   = []float64{0.05, 0.15, 0.4, 0.9}
	pairedShares = []float64{0, 0.1, 0.3, 0.6}
)

// mix returns the best frames for about so many measurements, those that it has among them, and their excess.
func (f *forecast) mix(axes []outlook, have amounts, measurements float64) (best amounts, least float64) {
	least = math.Inf(1)
	for k := range kinds {
		have[k] = max(have[k], f.least[k])
	}
	have[slopes] = max(have[slopes], f.seeds-have[full])
	spare := max(measurements-f.cost(have), 0)
	for _, ofPaired := range pairedShares {
		for _, ofFull := range fullShares {
			frames := have
			if ofPaired > 0 {
				frames[paired] += ofPaired * spare / f.sizes[paired]
			}
			frames[full] += ofFull * (1 - ofPaired) * spare / f.sizes[full]
			frames[slopes] += (1 - ofFull) * (1 - ofPaired) * spare / f.sizes[slopes]
			if excess := f.excess(axes, frames); !(excess >= least) {
				best, least = frames, excess
			}
			if spare == 0 {
				return best, least
			}
		}
		if f.sizes[paired] == 0 {
			break
		}
	}
	return best, least
}

func (f *forecast) cost(frames amounts) (measurements float64) {
	for k, size := range f.sizes {
		measurements += size * frames[k]
	}
	return measurements
}

// cheapest returns the fewest frames that meet the aim, or else the best within sight, and their excess.
func (f *forecast) cheapest(axes []outlook, have amounts) (frames amounts, excess float64) {
	const halvings = 7
	fewest, excess := f.mix(axes, have, 0)
	if excess <= 1 {
		return fewest, excess
	}
	low := f.cost(fewest) * leastGrowth
	high := max(f.farthest, low)
	if frames, excess = f.mix(axes, have, high); excess > 1 {
		return frames, excess
	}
	for range halvings {
		middle := math.Sqrt(low * high)
		if tried, triedExcess := f.mix(axes, have, middle); triedExcess <= 1 {
			frames, excess, high = tried, triedExcess, middle
		} else {
			low = middle
		}
	}
	return frames, excess
}

// needed returns the measurements that the aim takes in all. Beyond these frames, errors fall as the root of that.
func (f *forecast) needed(axes []outlook, frames amounts, excess float64) float64 {
	const beyond, tries = 4, 4
	needed := f.cost(frames) * max(excess, 1)
	for try := 0; try < tries && excess > 1; try++ { // a penalty for a curvature that does not show yet falls faster
		frames, excess = f.mix(axes, frames, beyond*f.cost(frames))
		needed = min(needed, f.cost(frames)*max(excess, 1))
	}
	return min(needed, numeric.Largest)
}

// atMost caps a forecast of all the measurements by a multiple of what noise alone would take on these axes.
// A bias that more frames do not lower makes a forecast far too high, since a later design will mend it.
func (f forecast) atMost(axes []outlook) float64 {
	const times = 5 // tuned
	axes, f.factor = slices.Clone(axes), 1
	for j := range axes {
		o := &axes[j]
		o.likely, o.texture, o.step, o.valley = Shape{Curvature: o.likely.Curvature}, Smooth, 0, 0
	}
	frames, excess := f.cheapest(axes, amounts{})
	return times * f.needed(axes, frames, excess)
}
