package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Race compares a few points on fresh seeds. Each lap measures them all on one
// seed. Point 0 is the incumbent, which the others have to beat.
type Race struct {
	Laps  int                 // in the round under way
	Leads []surrogate.Moments // how much lower than the incumbent's each point's loss is, in Units
	Unit  float64
	// Shared says that seeds are known to cancel much of the noise.
	Shared bool
	// Sound counts the laps in which each point had an answer.
	Sound []float64
}

func (r *Race) fits(s *Setting, points int) bool {
	const mostPoints = 16
	return points >= 2 && points <= mostPoints && len(r.Leads) == points && len(r.Sound) == points && r.Laps >= 2 && r.Laps <= max(roundNumbers, s.Cost())
}

func (r *Race) size() int { return r.Laps * len(r.Leads) }

// tooShort reports whether a round of a race of this many answers a lap ended before its second lap did.
// No runner has a lead then, which is no reason to give up the step.
func tooShort(answers []float64, lap int) bool {
	return !slices.ContainsFunc(answers[2*lap-1:], numeric.Finite)
}

// absorb takes in a round's losses.
func (r *Race) absorb(losses []float64) {
	var sizes []float64
	for lap := range slices.Chunk(losses, len(r.Leads)) {
		sizes = deviations(sizes, lap, &Setting{})
	}
	usual := usualSize(sizes)
	if tame(losses, sizes, usual); r.Unit == 0 {
		r.Unit = usual
	}
	for lap := range slices.Chunk(losses, len(r.Leads)) {
		for c, loss := range lap {
			if !math.IsNaN(loss) {
				r.Sound[c]++
			}
			if lead := (lap[0] - loss) / (r.Unit + numeric.Tiny); !math.IsNaN(lead) {
				r.Leads[c].Add(lead)
			}
		}
	}
}

// fit reports whether point c has answered in most of the laps that any point has.
func (r *Race) fit(c int) bool { return 2*r.Sound[c] > slices.Max(r.Sound) }

// lead returns point c's mean lead and its standard error, widened for the few laps.
//
// Each point's variance leans on that of all, so that it is never small by luck. Where
// seeds cancel noise a short step really has less of it, and leans on the next point alone.
func (r *Race) lead(c int) (mean, deviation float64) {
	const plausible = 16 // times the median: a larger variance is that of a point up a wall
	m := &r.Leads[c]
	if m.N < 2 || !r.fit(c) {
		return math.Inf(-1), 0
	}
	var variances []float64
	for _, other := range r.Leads[1:] {
		if other.N >= 2 {
			variances = append(variances, other.Variance())
		}
	}
	limit, pooled := plausible*numeric.Median(variances), 0.0
	for _, variance := range variances {
		pooled += min(variance, limit) / float64(len(variances))
	}
	lean := float64(len(variances))
	if r.Shared {
		pooled = min(pooled, max(m.Variance(), r.Leads[c%(len(r.Leads)-1)+1].Variance()))
	}
	variance := (m.Squares + lean*pooled) / (m.N - 1 + lean)
	freedom := (m.N - 1) * (lean + 1) / 2 // the leads have the incumbent's noise in common
	return m.Mean, math.Sqrt(variance/m.N) * numeric.Student(winningScore, freedom) / winningScore
}

// score is point c's lead in standard errors.
func (r *Race) score(c int) float64 {
	mean, deviation := r.lead(c)
	return mean / (deviation + numeric.Tiny)
}

// pathLosses turns gradients at a series of points into losses, by the trapezoid rule.
func pathLosses(gradients []float64, points [][]float64) []float64 {
	n := len(points[0])
	losses := make([]float64, len(gradients)/n)
	for i := range losses {
		c, here := i%len(points), gradients[i*n:][:n]
		if c == 0 {
			losses[i] = here[0] - here[0] // NaN if it failed
			continue
		}
		losses[i] = losses[i-1]
		for k, before := range gradients[(i-1)*n:][:n] {
			losses[i] += (before + here[k]) / 2 * (points[c][k] - points[c-1][k])
		}
	}
	return losses
}

// wildness is how many times the usual size an answer must be to count as a
// failure, such as a simulator's 1e9 for "crashed", or a point far up a wall.
// Anything smaller is noise, and counts in full.
const wildness = 1e4

// deviations appends the size of each answer in a group that shares a seed: a
// gradient's largest component, or a loss's distance from the group's median.
func deviations(sizes, answers []float64, s *Setting) []float64 {
	if s.Gradient {
		for gradient := range slices.Chunk(answers, s.Width()) {
			sizes = append(sizes, floats.Norm(gradient, math.Inf(1)))
		}
		return sizes
	}
	from := len(sizes)
	sizes = append(sizes, answers...)
	middle := 0.0
	if sound := slices.DeleteFunc(sizes[from:], math.IsNaN); len(sound) > 0 {
		slices.Sort(sound)
		middle = sound[(len(sound)-1)/2]
	}
	for i, y := range answers {
		sizes[from+i] = math.Abs(y - middle)
	}
	return sizes
}

// usualSize is the upper quartile of the sizes above zero, or 0 if there are none.
func usualSize(sizes []float64) float64 {
	const enough = 64 // a sample of this many places a quartile well enough beside wildness
	var sample []float64
	for _, size := range sizes {
		if size > 0 && len(sample) < enough {
			sample = append(sample, size)
		}
	}
	if len(sample) == 0 {
		return 0
	}
	slices.Sort(sample)
	return sample[(len(sample)-1)*3/4]
}

// tame turns the answers whose sizes are wild into NaN.
func tame(answers, sizes []float64, usual float64) {
	width := len(answers) / len(sizes)
	for i, size := range sizes {
		if size > wildness*usual {
			copy(answers[i*width:], numeric.Filled(width, math.NaN()))
		}
	}
}
