package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// Observations often leave some combinations of the parameters open. Noise alone would move the centre
// along those, ever faster as the probes lengthen. So a step goes toward the start there.

// inSizes returns an offset in notable changes of each coordinate.
func inSizes(sp *space.Space, d []float64) []float64 {
	for i := range d {
		d[i] /= sp.Size(i)
	}
	return d
}

// findOpen flattens the parabolas along which the residuals change no more than their
// errors explain, and surely far less than along the steepest for a move of the same size.
func (m *model) findOpen() {
	const score, slight = 4, 0.01 // tuned: standard errors, and a ratio of squares
	o, count := m.outputs, m.outputs.setting.Residuals
	signals, sizes, steepest := make([]float64, m.m), make([]float64, m.m), 0.0
	for k, p := range m.parabolas {
		for _, beta := range o.coefficients[:count] {
			signals[k] += numeric.Square(floats.Dot(beta[:m.m], p.direction)/o.unit) / float64(count)
		}
		sizes[k] = numeric.Square(floats.Norm(inSizes(o.setting.Space, m.offset(p.direction)), 2))
		steepest = max(steepest, signals[k]/sizes[k])
	}
	for k := range m.parabolas {
		p := &m.parabolas[k]
		if most := p.slopeError * p.slopeError * (1 + score*math.Sqrt(2/float64(count))); signals[k] < most && most/sizes[k] < slight*steepest {
			p.slope, p.curvature, o.open = 0, 0, append(o.open, p.direction)
		}
	}
}

// homeward adds to a step whatever brings it nearest to the start along the open directions, within a radius and the faces.
func (m *model) homeward(z []float64, radius float64) []float64 {
	if m.outputs == nil || m.outputs.open == nil {
		return z
	}
	sp, open := m.outputs.setting.Space, m.outputs.open
	x, ways := floats.AddTo(make([]float64, m.n), m.centre, m.offset(z)), mat.NewDense(m.n, len(open), nil)
	for k, u := range open {
		ways.SetCol(k, inSizes(sp, m.offset(u)))
	}
	var amounts mat.VecDense
	if amounts.SolveVec(ways, mat.NewVecDense(m.n, inSizes(sp, floats.SubTo(make([]float64, m.n), sp.Start(), x)))) != nil {
		return z
	}
	back := make([]float64, m.m)
	for k, u := range open {
		floats.AddScaled(back, amounts.AtVec(k), u)
	}
	faces := slices.DeleteFunc(sp.Faces(), func(f space.Face) bool { return f.Equal }) // the axes follow those
	_, room := space.Reach(faces, x, m.offset(back))
	return floats.AddScaledTo(back, z, min(1, room, radius/(floats.Norm(back, 2)+numeric.Tiny)), back)
}
