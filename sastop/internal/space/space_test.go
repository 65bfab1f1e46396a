package space

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/random"
)

func between(low, high float64) Parameter { return Parameter{Low: low, High: high, Free: true} }

func whole(low, high float64) Parameter {
	return Parameter{Low: low, High: high, Free: true, Integer: true}
}

func sumOf(n int, limit float64, equal bool) Constraint {
	c := Constraint{Limit: limit, Equal: equal}
	for i := range n {
		c.Terms = append(c.Terms, Term{i, 1})
	}
	return c
}

func normals(r *rand.Rand, n int, deviation float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = deviation * r.NormFloat64()
	}
	return x
}

// drawn returns a space that holds its start, 0.
func drawn(r *rand.Rand, wholes bool) *Space {
	parameters := make([]Parameter, 2+r.IntN(4))
	for i := range parameters {
		parameters[i] = between(-float64(r.IntN(4)), float64(1+r.IntN(4)))
		parameters[i].Integer = wholes && r.IntN(2) == 0
	}
	constraints := make([]Constraint, 1+r.IntN(2))
	for k := range constraints {
		for _, i := range r.Perm(len(parameters))[:2+r.IntN(len(parameters)-1)] {
			constraints[k].Terms = append(constraints[k].Terms, Term{i, []float64{-2, -1, 1, 3}[r.IntN(4)]})
		}
		if constraints[k].Equal = r.IntN(4) == 0; !constraints[k].Equal {
			constraints[k].Limit = float64(r.IntN(3))
		}
	}
	return New(parameters, constraints)
}

func (s *Space) holds(x []float64) bool {
	for i, v := range x {
		if !(v >= s.Low[i] && v <= s.High[i]) || s.Integer(i) && v != math.Round(v) {
			return false
		}
	}
	return s.Broken(x) < 0
}

// The projection on the simplex lowers every coordinate by one amount, down to 0 at the most.
func TestProjectionOnTheSimplex(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		n := 2 + r.IntN(8)
		s, from := New(slices.Repeat([]Parameter{between(0, 1)}, n), []Constraint{sumOf(n, 1, true)}), normals(r, n, 2)
		sorted, sum, amount := slices.Sorted(slices.Values(from)), 0.0, math.Inf(-1)
		for k := 1; k <= n; k++ {
			sum += sorted[n-k]
			amount = max(amount, (sum-1)/float64(k))
		}
		x, want := slices.Clone(from), make([]float64, n)
		for i, v := range from {
			want[i] = max(v-amount, 0)
		}
		if !s.Project(x, nil) || !floats.EqualApprox(x, want, 1e-10) {
			t.Errorf("%v goes to %v, want %v", from, x, want)
		}
	}
}

func TestProjectionMovesEachCoordinateByItsEase(t *testing.T) {
	parameters := []Parameter{between(-100, 100), between(-100, 100)}
	parameters[1].Scale = 3
	s := New(parameters, []Constraint{sumOf(2, -10, false)})
	for _, c := range []struct{ ease, want []float64 }{{nil, []float64{-1, -9}}, {[]float64{4, 1}, []float64{-8, -2}}, {[]float64{1, 0}, []float64{-10, 0}}} {
		if x := []float64{0, 0}; !s.Project(x, c.ease) || !floats.EqualApprox(x, c.want, 1e-12) {
			t.Errorf("with the ease %v it goes to %v, want %v", c.ease, x, c.want)
		}
	}
}

// A point of a convex set is the nearest one if no other lies at an acute angle.
func TestAProjectionIsTheNearestPoint(t *testing.T) {
	for seed := range uint64(500) {
		r := rand.New(rand.NewPCG(seed, 2))
		s, others := drawn(r, false), [][]float64(nil)
		for range 6 {
			from := normals(r, s.N, 4)
			x := slices.Clone(from)
			if !s.Project(x, nil) || !s.holds(x) {
				t.Errorf("seed %d: %v goes to %v, which is outside %+v", seed, from, x, s)
				continue
			}
			floats.Sub(from, x)
			for _, other := range append(others, s.Start()) {
				if angle := floats.Dot(from, other) - floats.Dot(from, x); angle > 1e-9 {
					t.Errorf("seed %d: there is a nearer point between %v and %v", seed, x, other)
				}
			}
			others = append(others, x)
		}
	}
}

func TestProjectionSaysWhenThereIsNoPoint(t *testing.T) {
	if x := []float64{0, 0}; New([]Parameter{between(0, 1), between(0, 1)}, []Constraint{sumOf(2, 3, true)}).Project(x, nil) {
		t.Errorf("it found %v", x)
	}
}

func TestSnapAndDitherGivePointsThatMayBeMeasured(t *testing.T) {
	for seed := range uint64(500) {
		r := rand.New(rand.NewPCG(seed, 3))
		s := drawn(r, true)
		snapped := normals(r, s.N, 4)
		dithered := slices.Clone(snapped)
		s.Snap(snapped)
		s.Project(dithered, nil)
		s.Dither(dithered, random.Stream(seed))
		again := slices.Clone(snapped)
		if s.Snap(again); !s.holds(snapped) || !s.holds(dithered) || !slices.Equal(again, snapped) {
			t.Errorf("seed %d: snapped %v, then %v, and dithered %v in %+v", seed, snapped, again, dithered, s)
		}
	}
}

func TestRepairMovesAsLittleAsItCan(t *testing.T) {
	for name, c := range map[string]struct {
		second     Parameter
		constraint Constraint
		from       []float64
		want       [][]float64
	}{
		"by a real number": {between(0, 9), sumOf(2, 7, false), []float64{3.6, 3.4}, [][]float64{{4, 3}}},
		"by a step of one": {whole(0, 9), sumOf(2, 7, false), []float64{3.5, 3.5}, [][]float64{{3, 4}, {4, 3}}},
		"to the start":     {whole(0, 9), Constraint{Terms: []Term{{0, 11}, {1, -13}}, Equal: true}, []float64{6.5, 5.5}, [][]float64{{0, 0}}},
	} {
		New([]Parameter{whole(0, 9), c.second}, []Constraint{c.constraint}).Snap(c.from)
		if !slices.ContainsFunc(c.want, func(want []float64) bool { return floats.EqualApprox(c.from, want, 1e-12) }) {
			t.Errorf("%s: got %v, want one of %v", name, c.from, c.want)
		}
	}
}

func TestDitheringIsUnbiasedAndAlikeForEqualStreams(t *testing.T) {
	const draws = 10000
	logged := Parameter{Start: 1, Low: 1, High: 100, Free: true, Integer: true, Log: true}
	s, sum := New([]Parameter{whole(-5, 5), whole(-5, 5), between(0, 1), logged}, nil), make([]float64, 4)
	for k := range int64(draws) {
		stream, theta := random.At(1, random.Frame, k, 0), make([]float64, 4)
		x, shifted := []float64{-1.3, 5, 0.25, math.Log(7.4)}, []float64{0.7, 5, 0.25, 0}
		s.Dither(x, stream)
		if s.Dither(shifted, stream); shifted[0] != x[0]+2 {
			t.Fatalf("points two apart became %v and %v", x, shifted)
		}
		if s.Expand(theta, x, &stream); theta[3] != 7 && theta[3] != 8 {
			t.Fatalf("7.4 became %g", theta[3])
		}
		floats.AddScaled(sum, 1.0/draws, theta)
	}
	if want := []float64{-1.3, 5, 0.25, 7.4}; floats.Distance(sum, want, math.Inf(1)) > 4*0.5/math.Sqrt(draws) {
		t.Errorf("the mean is %v, want %v", sum, want)
	}
}

func TestFixedParametersLeaveTheCoordinates(t *testing.T) {
	fixed := Parameter{Start: 2.4, Low: 0, High: 9, Integer: true}
	s := New([]Parameter{fixed, between(0, 9), whole(-9, 9)}, []Constraint{sumOf(3, 10, false), sumOf(1, 5, false)})
	if want := []Face{{Terms: []Term{{0, 1}, {1, 1}}, Limit: 8}}; s.N != 2 || s.Direct || !reflect.DeepEqual(s.Constraints, want) {
		t.Errorf("the space is %+v", s)
	}
	if got := s.Report([]float64{1.5, -0.2}); !slices.Equal(got, []float64{2, 1.5, 0}) || math.Signbit(got[2]) {
		t.Errorf("it reports %v", got)
	}
}

func TestALogarithmGivesTheStartAndTheBoundsExactly(t *testing.T) {
	s := New([]Parameter{{Start: 0.1, Low: 0.003, High: 7, Free: true, Log: true}}, nil)
	for x, want := range map[float64]float64{s.StartOf(0): 0.1, s.Low[0]: 0.003, -1e300: 0.003, s.High[0]: 7, 1e300: 7, 0: 1} {
		if got := s.Report([]float64{x})[0]; got != want {
			t.Errorf("at %g it is %g, want %g", x, got, want)
		}
	}
	open := New([]Parameter{{Start: 1, Low: math.Inf(-1), High: math.Inf(1), Free: true, Log: true}}, nil)
	if low, high := open.Value(0, -1e4), open.Value(0, 1e4); !(low > 0) || math.IsInf(high, 1) {
		t.Errorf("without bounds it ranges from %g to %g", low, high)
	}
}

func TestReachEndsAtTheNearestFaces(t *testing.T) {
	parameters, inf := []Parameter{between(0, 4), between(math.Inf(-1), math.Inf(1))}, math.Inf(1)
	for _, c := range []struct {
		equal     bool
		v         []float64
		low, high float64
	}{
		{false, []float64{1, 0}, -1, 1},
		{false, []float64{0, 2}, -inf, 0.5},
		{false, []float64{0.1 + 0.2, -0.3}, -1 / 0.3, 10},
		{true, []float64{1, 0}, 0, 0},
		{true, []float64{-1, 1}, -3, 1},
	} {
		low, high := Reach(New(parameters, []Constraint{sumOf(2, 3, c.equal)}).Faces(), []float64{1, 1}, c.v)
		if !floats.EqualApprox([]float64{low, high}, []float64{c.low, c.high}, 1e-12) {
			t.Errorf("%+v: got %g to %g", c, low, high)
		}
	}
}

func TestSizeAndHorizonFollowTheUnits(t *testing.T) {
	for _, p := range []Parameter{{Start: 5, Low: math.Inf(-1), High: math.Inf(1)}, {Start: 5, Low: 4.9, High: 5.1}, {Start: 5, Scale: 0.01, High: math.Inf(1)}} {
		p.Free = true
		s := New([]Parameter{p, {Start: 1000 * p.Start, Low: 1000 * p.Low, High: 1000 * p.High, Scale: 1000 * p.Scale, Free: true}}, nil)
		size, horizon := s.Size(0), s.Horizon(0, 5)
		if !floats.EqualApprox([]float64{s.Size(1), s.Horizon(1, 5000)}, []float64{1000 * size, 1000 * horizon}, 1e-9) || !(0 < size && size < horizon && horizon <= s.Width(0)) {
			t.Errorf("%+v: the size is %g and the horizon %g, and in other units %g and %g", p, size, horizon, s.Size(1), s.Horizon(1, 5000))
		}
	}
}
