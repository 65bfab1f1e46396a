package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// A stepper minimises a convex form of the model within the faces. It works along the model's parabolas, where H is diagonal.
type stepper struct {
	*model
	space              *space.Space
	slopes, curvatures []float64
	normals            [][]float64 // of the faces
	slacks             []float64
	// ranges are those of the first faces' multipliers, which may give way. The last solution's are kept.
	ranges      [][2]float64
	multipliers []float64
}

func newStepper(m *model, sp *space.Space) *stepper {
	const lossDoubt, residualDoubt = 0.5, 0.1 // tuned: the standard errors that a curvature is at least taken for
	s, doubt := &stepper{model: m, space: sp}, lossDoubt
	if m.outputs != nil && m.outputs.setting.Residuals > 0 {
		doubt = residualDoubt // most of it is known from the slopes
	}
	for _, p := range m.parabolas {
		if p.open { // it would otherwise seem a free way round a face
			p.curvature = m.parabolas[m.m-1].curvature
		}
		s.slopes = append(s.slopes, m.credibleSlope(p))
		s.curvatures = append(s.curvatures, max(math.Hypot(max(p.curvature, 0), doubt*p.curvatureError), 1/widest))
	}
	for _, f := range sp.Faces() {
		if !f.Equal { // the axes follow those
			s.addFace(f.Terms, f.Slack(m.centre))
		}
	}
	return s
}

// addFace limits by how much a step may raise a sum of coordinates.
func (s *stepper) addFace(terms []space.Term, slack float64) {
	factors, normal := make([]float64, s.n), make([]float64, s.m)
	for _, t := range terms {
		factors[t.Index] = t.Factor
	}
	rates := s.rates(factors)
	for j, p := range s.parabolas {
		normal[j] = floats.Dot(p.direction, rates)
	}
	if size := floats.Norm(normal, 2); size > 0 {
		s.normals, s.slacks = append(slices.Clip(s.normals), floats.ScaleTo(normal, 1/size, normal)), append(slices.Clip(s.slacks), slack/size)
	}
}

// credibleSlope shrinks a slope that no curvature opposes, since its noise would make the centre wander.
// It takes more to move along a direction that seems idle: its curvature is surely slight beside the steepest.
func (m *model) credibleSlope(p parabola) float64 {
	const vagueScore, idleScore, slight = 0.7, 3.5, 0.1 // tuned: standard errors, and a share
	score, steepest := vagueScore, m.parabolas[m.m-1].curvature
	if idleScore*p.curvatureError < slight*steepest {
		score = idleScore
	}
	if math.Abs(p.curvature) > score*p.curvatureError {
		return p.slope
	}
	return p.slope * max(1-numeric.Square(score*p.slopeError/max(math.Abs(p.slope), numeric.Tiny)), 0)
}

// solve minimises t·gᵀw + ½wᵀ(H + μI)w within the faces, through the multipliers of the dual problem.
func (s *stepper) solve(t, damping float64) []float64 {
	const ridge = 1e-10 // tuned: more faces may meet than there are axes
	w, curvatures := floats.ScaleTo(make([]float64, s.m), -t, s.slopes), slices.Clone(s.curvatures)
	floats.AddConst(damping, curvatures)
	floats.Div(w, curvatures)
	k := len(s.normals)
	dual, pushes, multipliers := numeric.NewQuadratic(k), make([][]float64, k), make([]float64, k)
	for a, normal := range s.normals {
		pushes[a] = floats.DivTo(make([]float64, s.m), normal, curvatures)
		dual.Slope[a], dual.High[a] = s.slacks[a]-floats.Dot(normal, w), math.Inf(1)
		if a < len(s.ranges) {
			dual.Low[a], dual.High[a] = s.ranges[a][0], s.ranges[a][1]
		}
		for b, other := range s.normals {
			dual.Hessian[a*k+b] = floats.Dot(pushes[a], other)
		}
		dual.Hessian[a*k+a] = (1+ridge)*dual.Hessian[a*k+a] + numeric.Tiny
	}
	dual.Minimize(multipliers) // what it leaves undone, the projection does
	s.multipliers = multipliers
	for a, multiplier := range multipliers {
		floats.AddScaled(w, -multiplier, pushes[a])
	}
	return w
}

// within returns the step for t times the slope, damped until it fits the radius.
func (s *stepper) within(t, radius float64) []float64 {
	const slack, tries = 1.1, 30 // tuned
	w, z := s.solve(t, 0), make([]float64, s.m)
	for damping, try := 0.0, 0; floats.Norm(w, 2) > slack*radius && try < tries; try++ {
		// Newton's method on 1/|w| (Moré and Sorensen, 1983), with a derivative that leaves the faces out.
		var softness float64
		size := floats.Norm(w, 2)
		for j, v := range w {
			softness += numeric.Square(v/size) / (s.curvatures[j] + damping)
		}
		damping += (size/radius - 1) / softness
		w = s.solve(t, damping)
	}
	for j, p := range s.parabolas {
		floats.AddScaled(z, w[j], p.direction)
	}
	return z
}

// move returns where the step for t times the slope leads within the radius, and its length. Once
// the whole numbers are rounded, the real ones are found again for those.
func (s stepper) move(t, radius float64) (x []float64, length float64) {
	z, _ := s.withinLimits(t, radius)
	if x = s.point(s.homeward(z, max(radius, shortMove))); len(s.space.Integers) > 0 && len(s.space.Integers) < s.n {
		for _, i := range s.space.Integers {
			s.addFace([]space.Term{{Index: i, Factor: 1}}, x[i]-s.centre[i])
			s.addFace([]space.Term{{Index: i, Factor: -1}}, s.centre[i]-x[i])
		}
		radius += floats.Norm(s.coordinates(x), 2)
		reals, _ := s.withinLimits(t, radius)
		x = s.point(reals)
	}
	return x, floats.Norm(z, 2)
}

// point returns where a step leads.
func (s *stepper) point(z []float64) []float64 {
	const onBound = 1e-6 // of the move; tuned, and far above the dual's ridge
	x, sp := s.offset(z), s.space
	if floats.Add(x, s.centre); !numeric.AllFinite(x) {
		return slices.Clone(s.centre)
	}
	for i, v := range x {
		if near := onBound * math.Abs(v-s.centre[i]); v < sp.Low[i]+near {
			x[i] = sp.Low[i]
		} else if v > sp.High[i]-near {
			x[i] = sp.High[i]
		}
	}
	return s.round(x)
}

// round returns the point near a target that may be measured. It tries each whole number's neighbours by the
// model itself: two values show no curvature, and one of them may leave a real number more room.
func (s *stepper) round(target []float64) []float64 {
	const likely = 0.5 // standard errors; tuned
	best := slices.Clone(target)
	s.space.Snap(best)
	for _, i := range s.space.Integers {
		for _, v := range [...]float64{best[i] - 1, best[i] + 1} {
			other := slices.Clone(target)
			for _, k := range s.space.Integers {
				other[k] = best[k]
			}
			other[i] = v
			s.space.Snap(other)
			if change, stderr := s.change(s.coordinates(best), s.coordinates(other)); change+likely*stderr < 0 {
				best = other
			}
		}
	}
	return best
}
