package sweep

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// A model has the outputs levels + slopes·z, at z units from the centre.
type model struct {
	setting               *method.Setting
	centre, units, levels []float64
	slopes                *mat.Dense
	// gradient is the loss's, and stiffness the mean of the curvatures that residuals give it.
	gradient  []float64
	stiffness float64
}

// All are tuned.
const (
	// A limit's multiplier is at most penaltyCap times that which matches its slope to the loss's. Its penalty is penaltyMargin times the higher of the two.
	penaltyCap, penaltyMargin = 10, 2
	// Coordinates that a step takes beyond their bounds are held there, in up to so many passes.
	passes = 6
	// The damping stays within this factor of the first one that the model would call for.
	dampingRange = 1e7
)

func (w *Sweep) model(levels []float64) *model {
	n := len(w.Centre)
	m := &model{setting: w.setting, centre: w.Centre, units: w.units, levels: levels, slopes: mat.NewDense(len(levels), n, nil), gradient: make([]float64, n)}
	for k, slope := range w.Slopes {
		m.slopes.RawMatrix().Data[k] = float64(slope)
	}
	if w.setting.Residuals == 0 {
		copy(m.gradient, m.slopes.RawRowView(0))
	}
	for j, r := range levels[:w.setting.Residuals] {
		row := m.slopes.RawRowView(j)
		floats.AddScaled(m.gradient, 2*r, row)
		m.stiffness += 2 * floats.Dot(row, row) / float64(n)
	}
	return m
}

// pull is the size of the loss's slope, or 1 where it has none.
func (m *model) pull() float64 {
	if size := floats.Norm(m.gradient, 2) + m.stiffness; size > 0 {
		return size
	}
	return 1
}

// firstDamping has a step down the gradient move every coordinate by about a unit.
func (m *model) firstDamping() float64 { return m.pull() / math.Sqrt(float64(len(m.centre))) }

func (m *model) confine(damping float64) float64 {
	return numeric.Clamp(damping, m.firstDamping()/dampingRange, m.firstDamping()*dampingRange)
}

// pullHome adds a pull toward the start with this stiffness, if the model is one of residuals.
func (m *model) pullHome(stiffness float64) {
	for i := 0; i < len(m.centre) && m.setting.Residuals > 0; i++ {
		m.gradient[i] += stiffness * (m.centre[i] - m.setting.Space.StartOf(i)) / m.units[i]
	}
}

// outputs returns those at x.
func (m *model) outputs(x []float64) []float64 {
	z, y := floats.SubTo(make([]float64, len(x)), x, m.centre), slices.Clone(m.levels)
	floats.Div(z, m.units)
	for j := range y {
		y[j] += floats.Dot(m.slopes.RawRowView(j), z)
	}
	return y
}

// A face has normal·z + excess at most 0, or just 0, unless that takes a multiplier beyond its range.
type face struct {
	normal            []float64
	excess, low, high float64
}

// A step is where a model leads, with the multiplier and the penalty of each limit.
type step struct {
	point, multipliers, penalties []float64
}

// step minimises the loss plus ½ damping |z|² within the limits, the constraints and the bounds.
// Among equally good fits, the damping chooses the nearest. Given prices, it meets
// the limits as far as a few units for each coordinate allow, and those that have a price just so.
func (m *model) step(damping float64, prices []float64) step {
	sp, s := m.setting.Space, step{}
	var faces []face
	for j := m.setting.Objectives(); j < len(m.levels); j++ {
		matching := m.pull() / (floats.Norm(m.slopes.RawRowView(j), 2) + numeric.Tiny)
		f := face{m.slopes.RawRowView(j), m.levels[j], 0, penaltyCap * matching}
		if prices != nil {
			f.high, matching = f.high*damping/m.firstDamping(), matching*damping/m.firstDamping()
			if prices[len(faces)] > 0 {
				f.low = -f.high
			}
		}
		faces, s.penalties = append(faces, f), append(s.penalties, matching)
	}
	for _, c := range sp.Constraints {
		f := face{make([]float64, sp.N), -c.Slack(m.centre), 0, math.Inf(1)}
		for _, t := range c.Terms {
			f.normal[t.Index] = t.Factor * m.units[t.Index]
		}
		if c.Equal {
			f.low = math.Inf(-1)
		}
		faces = append(faces, f)
	}
	z, held := make([]float64, sp.N), make([]bool, sp.N)
	s.point = slices.Clone(m.centre)
	for pass, more := 0, true; more && pass < passes; pass++ {
		s.multipliers, more = m.solve(z, held, faces, damping)[:m.setting.Limits], false
		for i, v := range z {
			x := m.centre[i] + v*m.units[i]
			if s.point[i] = numeric.Clamp(x, sp.Low[i], sp.High[i]); s.point[i] != x && !held[i] {
				z[i], held[i], more = (s.point[i]-m.centre[i])/m.units[i], true, true
			}
		}
	}
	for j, multiplier := range s.multipliers {
		s.penalties[j] = min(penaltyMargin*max(s.penalties[j], multiplier), faces[j].high)
	}
	if !numeric.AllFinite(s.point) || !numeric.AllFinite(s.multipliers) {
		copy(s.point, m.centre)
		clear(s.multipliers)
	}
	m.round(s.point, s.penalties, damping)
	sp.Project(s.point, floats.MulTo(make([]float64, sp.N), m.units, m.units))
	sp.Snap(s.point)
	return s
}

// solve sets the coordinates of z that are not held, and returns the faces' multipliers, which it finds by the dual problem.
func (m *model) solve(z []float64, held []bool, faces []face, damping float64) []float64 {
	const ridge = 1e-10 // tuned: faces may be parallel
	for i := range z {
		if !held[i] {
			z[i] = 0
		}
	}
	gradient, divide := slices.Clone(m.gradient), m.inverse(held, damping)
	for j := range m.setting.Residuals {
		floats.AddScaled(gradient, 2*floats.Dot(m.slopes.RawRowView(j), z), m.slopes.RawRowView(j))
	}
	floats.Sub(z, divide(gradient))
	k := len(faces)
	dual, pushes, multipliers := numeric.NewQuadratic(k), make([][]float64, k), make([]float64, k)
	for a, f := range faces {
		pushes[a] = divide(f.normal)
		for b, other := range faces {
			dual.Hessian[a*k+b] = floats.Dot(pushes[a], other.normal)
		}
		if dual.Hessian[a*k+a] *= 1 + ridge; dual.Hessian[a*k+a] > 0 {
			dual.Slope[a], dual.Low[a], dual.High[a] = -f.excess-floats.Dot(f.normal, z), f.low, f.high
		}
	}
	dual.Minimize(multipliers) // what it leaves undone, the projection or the race does
	for a, multiplier := range multipliers {
		floats.AddScaled(z, -multiplier, pushes[a])
	}
	return multipliers
}

// inverse returns the product with (2JᵀJ + damping)⁻¹ among the coordinates that are not held.
// Where the residuals are fewer than those, Woodbury's identity makes it a system of their size.
func (m *model) inverse(held []bool, damping float64) func(v []float64) []float64 {
	n, count := len(held), m.setting.Residuals
	free := func(v []float64) []float64 {
		v = slices.Clone(v)
		for i := range v {
			if held[i] {
				v[i] = 0
			}
		}
		return v
	}
	j := mat.NewDense(max(count, 1), n, nil)
	for row := range count {
		j.SetRow(row, free(m.slopes.RawRowView(row)))
	}
	var gram mat.SymDense
	if count < n {
		gram.SymOuterK(2, j)
	} else {
		gram.SymOuterK(2, j.T())
	}
	for i := range gram.SymmetricDim() {
		gram.SetSym(i, i, gram.At(i, i)+damping)
	}
	var factor mat.Cholesky
	definite := factor.Factorize(&gram)
	return func(v []float64) []float64 {
		var jv, solved, back mat.VecDense
		switch v = free(v); {
		case !definite:
			clear(v)
		case count < n:
			jv.MulVec(j, mat.NewVecDense(n, v))
			_ = factor.SolveVecTo(&solved, &jv) // it warns of a poor condition, and a poor step loses its race
			back.MulVec(j.T(), &solved)
			floats.AddScaled(v, -2, back.RawVector().Data)
			floats.Scale(1/damping, v)
		default:
			_ = factor.SolveVecTo(&solved, mat.NewVecDense(n, v))
			v = solved.RawVector().Data
		}
		return v
	}
}

// round takes each whole number down or up in turn, whichever the model prefers after those before. So their errors do not add up.
func (m *model) round(x, penalties []float64, damping float64) {
	y, column := m.outputs(x), make([]float64, len(m.levels))
	for _, i := range m.setting.Space.Integers {
		mat.Col(column, i, m.slopes)
		at := func(v float64) []float64 {
			return floats.AddScaledTo(make([]float64, len(y)), y, (v-x[i])/m.units[i], column)
		}
		cost := func(v float64) float64 {
			return m.setting.Merit(at(v), penalties) + damping/2*numeric.Square((v-m.centre[i])/m.units[i])
		}
		best := math.Floor(x[i])
		if up := math.Ceil(x[i]); cost(up) < cost(best) {
			best = up
		}
		y, x[i] = at(best), best
	}
}
