package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/space"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

// Contest is a race between the centre and the points that a model proposes.
type Contest struct {
	Points [][]float64
	Race   Race
	Heats  int
	// Step is the model's own point, and Score the model's evidence for it.
	Step      int
	Score     float64
	Reshaping Reshaping
	Reshape   bool // the stencil is to be replaced even if the centre wins
	OffCentre bool // or if any other point does
}

const (
	// winningScore is the lead, in standard errors, by which a point proves itself.
	winningScore = 2
	// A point that leads by hopefulScore gets another heat, up to maxHeats.
	hopefulScore = 0.7
	maxHeats     = 2
	// A race takes about this share of the measurements that proposed it.
	raceShare = 0.15
	// shortStep is the share of the model's step that the most timid runner takes.
	shortStep = 0.4
)

// challenge begins a race.
func (n *Newton) challenge(m *surrogate.Model, step proposal, change change) {
	n.Survey.RacedAt = n.Survey.Measured
	c := &Contest{Points: [][]float64{m.Stencil.Centre}, Reshaping: change.plan, Reshape: change.needed, OffCentre: step.offCentre && (step.score > sureScore || m.Freedom == 0)}
	add := func(x []float64) int {
		if !slices.ContainsFunc(c.Points, func(other []float64) bool { return floats.Equal(x, other) }) {
			c.Points = append(c.Points, x)
		}
		return slices.IndexFunc(c.Points, func(other []float64) bool { return floats.Equal(x, other) })
	}
	add(approach(n.setting.Space, &m.Stencil, scaled(step.z, shortStep)))
	c.Step, c.Score = add(approach(n.setting.Space, &m.Stencil, step.z)), step.score
	farthest := step.z
	for _, farthest = range beyond(m, step) {
		add(approach(n.setting.Space, &m.Stencil, farthest))
	}
	add(n.feasible(m.Stencil.At(farthest))) // all the way to any bound
	if step.rival != nil {
		add(n.feasible(m.Stencil.At(step.rival)))
	} else if z, _, _ := lowestNode(m); z != nil {
		add(n.feasible(m.Stencil.At(z)))
	}
	if 2*m.Lost > m.Seeds { // the loss is not defined at the centre, so the model knows nothing
		c.Points = append(c.Points, n.escapes(&m.Stencil)...)
	}
	if len(c.Points) == 1 {
		n.settle(c, 0)
		return
	}
	size := max(raceShare*float64(n.Survey.Measured), leastRound)
	if rarity := n.History.Rarity; rarity > surrogate.RareKurtosis { // a race that meets no rare outcome is sure, and wrong
		size = max(size, 2*rarity*float64(len(c.Points)))
	}
	size = min(size, float64(n.setting.widestRound()))
	c.Race, n.Contest = newRace(len(c.Points), max(int(size), n.setting.Cost())), c
	c.Race.Shared = smoothness(m) > 0 && m.Freedom == 0 || n.History.Shared
	if c.Score > winningScore-1 { // should the run end here
		n.Best = c.Points[1]
	}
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

// escapes returns a few of the stencil's nodes, different ones each time.
func (n *Newton) escapes(stencil *surrogate.Stencil) (points [][]float64) {
	offsets := stencil.Offsets(nil, surrogate.Frame{Kind: surrogate.Full})[1:]
	for k := range min(len(offsets), surrogate.AllNodes) {
		x := make([]float64, len(stencil.Centre))
		stencil.Point(offsets[(int(n.Rounds/2)*surrogate.AllNodes+k)%len(offsets)], x)
		points = append(points, n.feasible(x))
	}
	return points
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

// needed returns the score that the race has to supply, since the model lacks it. A model of gradients
// gets no credit: where they level off, it is surest of the steps that go farthest astray.
func (n *Newton) needed(c *Contest) float64 {
	if n.setting.Gradient {
		return winningScore
	}
	return winningScore - c.Score
}

// refuted reports whether the model was sure of its step, and the race surely rejects it.
func (c *Contest) refuted() bool {
	return c.Step > 0 && c.Score > sureScore && c.Race.score(c.Step) < -sureScore
}

// blame shortens the axes along which a refuted step went.
func (c *Contest) blame(m *surrogate.Model) {
	const overshot, farOvershot = 0.4, 0.15 // the latter if even the shortest step fails
	z, factor := m.Stencil.Locate(c.Points[c.Step]), overshot
	// Noise alone sends a step far along an axis that shows nothing. To shorten that one would blind it for good.
	for j := range z {
		a := &m.Axes[j].Raw
		if !slices.ContainsFunc(m.Stencil.Lines[j].Nodes, func(t float64) bool { return math.Abs(a.Value(t)) > sureScore*a.ValueError(t) }) {
			z[j] = 0
		}
	}
	if c.Race.score(1) < 0 {
		factor = farOvershot
	}
	for j, t := range z {
		if math.Abs(t) > floats.Norm(z, math.Inf(1))/2 {
			c.Reshaping.Factors[j], c.Reshaping.Why[j] = min(c.Reshaping.Factors[j], factor), misfit
		}
	}
	c.Reshape = true
}

// judge takes in a heat.
func (n *Newton) judge(answers []float64) {
	c, r := n.Contest, &n.Contest.Race
	if n.setting.Gradient {
		answers = pathLosses(answers, c.Points)
	}
	r.absorb(answers)
	c.Heats++
	if c.refuted() {
		c.blame(n.model())
	}
	leader, needed := c.leader(), n.needed(c)
	switch {
	case !r.fit(0):
		n.settle(c, floats.MaxIdx(r.Sound))
	case leader > 0 && r.score(leader) > max(winningScore, needed):
		n.Doubts = max(n.Doubts-1, 0)
		n.settle(c, leader)
	case leader > 0 && r.score(leader) > max(needed, hopefulScore):
		n.settle(c, leader)
	case c.Step > 0 && r.score(c.Step) > max(needed, -hopefulScore):
		n.Doubts = min(n.Doubts+1, 2)
		n.settle(c, c.Step)
	case leader > 0 && r.score(leader) > hopefulScore && c.Heats < maxHeats:
		n.Best = c.Points[1]
	case c.Score > 1 && (r.score(1) < -sureScore || r.score(1) < -winningScore && r.Shared) || r.Unit == 0 || r.Leads[1].Squares == 0 && r.Leads[1].N > 1: // even the shortest step fails
		c.Reshaping.shorten(0.5)
		c.Reshape = true
		n.settle(c, 0)
	default:
		n.Doubts = min(n.Doubts+1, 2)
		if n.settle(c, 0); c.Score > 0 && r.score(1) > -hopefulScore { // a short step is still the best guess
			n.Best = c.Points[1]
		}
	}
}

// settle ends the race.
func (n *Newton) settle(c *Contest, winner int) {
	n.Contest, n.Best = nil, c.Points[winner]
	model := n.model()
	z := model.Stencil.Locate(n.Best)
	if !c.Reshape && (winner == 0 || !c.OffCentre) && !far(&model.Stencil, z) {
		n.carryOn()
		return
	}
	if far(&model.Stencil, z) {
		n.History.SteppedAt = n.Measured
	}
	c.Reshaping.travel(z)
	n.move(model, n.Best, c.Reshaping)
}
