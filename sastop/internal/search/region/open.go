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

// findOpen flattens the model along the directions in which the residuals change no more than their errors explain, and surely
// far less than along the steepest for a move of the same size. Those are eigenvectors of JᵀJ. The loss's own
// would not do: where a residual cannot be met, the noise in its curvature turns them toward directions that matter.
func (m *model) findOpen() {
	const score, slight = 4, 0.01 // tuned: standard errors, and a ratio of squares
	o, count := m.outputs, m.outputs.setting.Residuals
	signals, directions := numeric.Eigen(numeric.Symmetric(m.m, func(i, j int) (mean float64) {
		for _, beta := range o.coefficients[:count] {
			mean += beta[i] / o.unit * beta[j] / o.unit / float64(count)
		}
		return mean
	}))
	sizes, steepest := make([]float64, len(signals)), 0.0
	for k, signal := range signals {
		sizes[k] = numeric.Square(floats.Norm(inSizes(o.setting.Space, m.offset(mat.Col(nil, k, directions))), 2))
		steepest = max(steepest, signal/sizes[k])
	}
	for k, signal := range signals {
		u := mat.Col(nil, k, directions)
		linear, quadratic := m.split(u)
		curves := floats.Dot(quadratic, m.beta[0]) > score*math.Sqrt(m.variance(quadratic)) // as at the minimum of a residual that cannot be met
		if most := m.variance(linear) * (1 + score*math.Sqrt(2/float64(count))); signal < most && most/sizes[k] < slight*steepest && !curves {
			o.open = append(o.open, u)
			m.flatten(u)
		}
	}
	if o.open == nil {
		return
	}
	m.parabolas = nil
	m.decompose()
	for k := range m.parabolas { // pooling has lent them a curvature
		var share float64
		for _, u := range o.open {
			share += numeric.Square(floats.Dot(u, m.parabolas[k].direction))
		}
		if p := &m.parabolas[k]; share > 0.5 {
			p.slope, p.curvature, p.open = 0, 0, true
		}
	}
}

// flatten makes the loss constant along a unit vector u: g ← Pg and H ← PHP, with P = I − uuᵀ.
func (m *model) flatten(u []float64) {
	slope, lower := m.beta[0][:m.m], m.beta[0][m.m:]
	floats.AddScaled(slope, -floats.Dot(slope, u), u)
	hu := make([]float64, m.m)
	for i := range hu {
		for j, v := range u {
			hu[i] += lower[numeric.Pairs(max(i, j)+1)+min(i, j)] * v
		}
	}
	along := floats.Dot(u, hu)
	for i := range u {
		for j := range i + 1 {
			lower[numeric.Pairs(i+1)+j] += along*u[i]*u[j] - u[i]*hu[j] - hu[i]*u[j]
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
	// The axes follow the equalities. An open direction is known only roughly, so a bound that the step has reached is left to clip it.
	const reached = 0.01 // tuned: a share of the probes
	faces := slices.DeleteFunc(sp.Faces(), func(f space.Face) bool {
		return f.Equal || len(f.Terms) == 1 && f.Slack(x) < reached*m.length(f.Terms[0].Index)
	})
	_, room := space.Reach(faces, x, m.offset(back))
	return floats.AddScaledTo(back, z, min(1, room, radius/(floats.Norm(back, 2)+numeric.Tiny)), back)
}
