package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/surrogate"
	"github.com/sastop/sastop/sastop/internal/space"
)

// Contest is a race between the centre and the points that a model proposes, the shortest step first.
type Contest struct {
	Points [][]float64
	Race   Race
	Heats  int
	// Step is the model's own point, and Score the model's evidence for it.
	Step  int
	Score float64
}

// winningScore is the lead, in standard errors, by which a point proves itself.
const winningScore = 2

// judge takes in a heat, and returns the point that is then the best guess.
func (c *Contest) judge(answers []float64, gradient bool) int {
	// A point that leads by hopefulScore gets another heat, up to maxHeats.
	const hopefulScore, maxHeats = 0.7, 2
	// The race has to supply the score that the model lacks. A model of gradients gets no credit.
	r, needed := &c.Race, winningScore-c.Score
	if gradient {
		answers, needed = pathLosses(answers, c.Points), winningScore
	}
	r.absorb(answers)
	switch leader := c.leader(); {
	case !r.fit(0):
		return floats.MaxIdx(r.Sound)
	case leader > 0 && r.score(leader) > max(needed, hopefulScore):
		return leader
	case c.Step > 0 && r.score(c.Step) > max(needed, -hopefulScore):
		return c.Step
	case leader > 0 && r.score(leader) > hopefulScore && c.Heats+1 < maxHeats:
		return 1
	case r.Unit == 0 || r.Leads[1].Squares == 0 && r.Leads[1].N > 1: // even the shortest step shows nothing
		return 0
	case c.Score > 0 && r.score(1) > -hopefulScore: // a short step is still the best guess
		return 1
	}
	return 0
}

// leader returns the challenger that is likeliest to be best, or 0 if none has answered.
func (c *Contest) leader() (leader int) {
	// A lead is marked down by part of its error, and the model's evidence counts for its own point.
	const wariness, modelsSay = 0.35, 0.3
	most := math.Inf(-1)
	for k := 1; k < len(c.Points); k++ {
		mean, deviation := c.Race.lead(k)
		if mean -= wariness * deviation; k == c.Step {
			mean += modelsSay * min(c.Score, sureScore) * deviation
		}
		if mean > most {
			leader, most = k, mean
		}
	}
	return leader
}

// challenger returns the first point that would race the centre, or nil if there is none.
func (n *Newton) challenger(m *surrogate.Model, step proposal) []float64 {
	const shortStep = 0.4 // the share of the model's step that the most timid runner takes
	sp, stencil := n.setting.Space, &m.Stencil
	feasible := func(x []float64) []float64 {
		sp.Snap(x)
		return x
	}
	steps := append([][]float64{scaled(step.z, shortStep), step.z}, beyond(m, step)...)
	var points [][]float64
	for _, z := range steps {
		points = append(points, approach(sp, stencil, z))
	}
	points = append(points, feasible(stencil.At(steps[len(steps)-1]))) // all the way to any bound
	if step.rival != nil {
		points = append(points, feasible(stencil.At(step.rival)))
	} else if z, _, _ := lowestNode(m); z != nil {
		points = append(points, feasible(stencil.At(z)))
	}
	if k := slices.IndexFunc(points, func(x []float64) bool { return !floats.Equal(x, stencil.Centre) }); k >= 0 {
		return points[k]
	}
	// Where the loss is not defined at the centre, the model knows nothing, and the nodes take turns.
	if nodes := stencil.Offsets(nil, surrogate.Frame{Kind: surrogate.Full})[1:]; 2*m.Lost > m.Seeds && len(nodes) > 0 {
		return feasible(stencil.Point(nodes[n.Rounds/2*surrogate.AllNodes%int64(len(nodes))]))
	}
	return nil
}

func scaled(z []float64, factor float64) []float64 {
	return floats.ScaleTo(make([]float64, len(z)), factor, z)
}

// beyond returns longer steps than the proposal's. If the stencil cut that short, they are
// those of its quadratic part with less damping. Otherwise they are multiples of it.
func beyond(m *surrogate.Model, step proposal) (steps [][]float64) {
	const widening, overshoot, farOvershoot = 2.5, 1.8, 4
	s := *step.surface
	s.Axes, s.Low, s.High = slices.Clone(s.Axes), slices.Clone(s.Low), slices.Clone(s.High)
	last, damping := step.z, step.damping
	for range 2 {
		length := floats.Norm(last, math.Inf(1))
		for j, line := range m.Stencil.Lines {
			s.Axes[j][surrogate.Cubic], s.Axes[j][surrogate.Quartic] = 0, 0
			s.Low[j], s.High[j] = max(line.Low, -widening*length), min(line.High, widening*length)
		}
		damping /= widening
		z := damped(&s, damping)
		if damping == 0 || floats.Distance(z, last, 2) < floats.Norm(last, 2)/4 {
			if steps = append(steps, scaled(last, overshoot)); step.tangled && len(steps) == 1 {
				steps = append(steps, scaled(last, farOvershoot))
			}
			return steps
		}
		steps, last = append(steps, z), z
	}
	return steps
}

// approach returns the point at z. It stops short of a bound, where the loss may blow
// up, unless the stencil starts so near that bound that it has no node on that side.
func approach(sp *space.Space, stencil *surrogate.Stencil, z []float64) []float64 {
	const share = 0.8
	x := stencil.At(z)
	for i, from := range stencil.Centre {
		var below, above float64 // how far the nodes go
		for j, line := range stencil.Lines {
			for _, t := range line.Nodes {
				below, above = max(below, -t*stencil.Axis(j)[i]), max(above, t*stencil.Axis(j)[i])
			}
		}
		if below > 0 && !sp.Integer(i) {
			x[i] = max(x[i], from-share*(from-sp.Low[i]))
		}
		if above > 0 && !sp.Integer(i) {
			x[i] = min(x[i], from+share*(sp.High[i]-from))
		}
	}
	sp.Snap(x)
	return x
}
