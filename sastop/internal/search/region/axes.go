package region

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// axes are the coordinates z of the model: x = centre + Bz. B has a row for each of the n coordinates
// of x, and a column for each of the m directions that the equalities leave open.
type axes struct {
	n, m    int
	centre  []float64
	b       *mat.Dense
	inverse *mat.Dense // worked out when it is first needed
}

// firstAxes returns B by rows, with these lengths along the coordinates but for what the equalities forbid.
func firstAxes(sp *space.Space, lengths []float64) []float64 {
	const rounding, dependent = 1e-14, 1e-8 // derived: some tens of roundings, and the square root of one
	var basis [][]float64
	add := func(v []float64) {
		size := floats.Norm(v, 2)
		for _, u := range slices.Concat(basis, basis) { // twice is enough (Parlett, 1980)
			floats.AddScaled(v, -floats.Dot(u, v), u)
		}
		if left := floats.Norm(v, 2); left > dependent*size {
			basis = append(basis, floats.ScaleTo(v, 1/left, v))
		}
	}
	for _, f := range sp.Constraints {
		if normal := make([]float64, sp.N); f.Equal {
			for _, t := range f.Terms {
				normal[t.Index] = t.Factor * lengths[t.Index]
			}
			add(normal)
		}
	}
	forbidden := min(len(basis), sp.N-1) // a space of one point keeps an axis, along which no probe gets anywhere
	for i := range sp.N {
		unit := make([]float64, sp.N)
		unit[i] = 1
		add(unit)
	}
	var b []float64
	for i, length := range lengths {
		for _, u := range basis[forbidden:] {
			if math.Abs(u[i]) < rounding { // the equalities fix this coordinate
				u[i] = 0
			}
			b = append(b, length*u[i])
		}
	}
	return b
}

// newAxes shares both slices.
func newAxes(centre, b []float64) *axes {
	n := len(centre)
	return &axes{n: n, m: len(b) / n, centre: centre, b: mat.NewDense(n, len(b)/n, b)}
}

// length is how far the unit ball reaches along coordinate i.
func (a *axes) length(i int) float64 { return floats.Norm(a.b.RawRowView(i), 2) }

// offset returns Bz.
func (a *axes) offset(z []float64) []float64 {
	d := make([]float64, a.n)
	for i := range d {
		d[i] = floats.Dot(a.b.RawRowView(i), z)
	}
	return d
}

// rates returns Bᵀg.
func (a *axes) rates(g []float64) []float64 {
	rates := make([]float64, a.m)
	for i, v := range g {
		floats.AddScaled(rates, v, a.b.RawRowView(i))
	}
	return rates
}

// coordinates returns the z of x.
func (a *axes) coordinates(x []float64) []float64 {
	if a.inverse == nil {
		a.invert()
	}
	d, z := floats.SubTo(make([]float64, a.n), x, a.centre), make([]float64, a.m)
	for j := range z {
		z[j] = floats.Dot(a.inverse.RawRowView(j), d)
	}
	return z
}

// invert takes the units out first, since they may differ by more than rounding allows.
func (a *axes) invert() {
	units := make([]float64, a.n)
	for i := range units {
		units[i] = 1 / max(a.length(i), numeric.Tiny)
	}
	var scaled mat.Dense
	scaling := mat.NewDiagDense(a.n, units)
	scaled.Mul(scaling, a.b)
	a.inverse = mat.NewDense(a.m, a.n, nil)
	_ = a.inverse.Solve(&scaled, scaling) // it warns of a poor condition, and a useless result fails the fit
}

// stretch multiplies the axes by a factor along the direction u of z, and leaves them alone across it.
func (a *axes) stretch(u []float64, factor float64) {
	size := floats.Norm(u, 2)
	if factor == 1 || !(size > 0) || math.IsInf(size, 1) {
		return
	}
	u = floats.ScaleTo(make([]float64, a.m), 1/size, u)
	for i, along := range a.offset(u) {
		floats.AddScaled(a.b.RawRowView(i), (factor-1)*along, u)
	}
	a.inverse = nil
}
