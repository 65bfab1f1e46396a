package compare

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/sastop"
)

// eachDraw checks the first draws of every family.
func eachDraw(t *testing.T, families []Family, draws int64, check func(t *testing.T, p *Problem)) {
	for _, f := range families {
		t.Run(f.Name, func(t *testing.T) {
			for seed := range draws {
				check(t, new(f.Draw(seed)))
			}
		})
	}
}

// beside draws an allowed point about this many units from x.
func beside(p *Problem, x []float64, units float64, random *rand.Rand) []float64 {
	y := slices.Clone(x)
	for _, i := range random.Perm(len(x))[:between(random, 1, len(x))] {
		y[i] += units * p.Units[i] * random.NormFloat64()
	}
	return p.allowed(y)
}

func checkBest(t *testing.T, p *Problem) {
	for _, x := range [][]float64{p.Start(), p.Best} {
		if floats.Distance(x, p.allowed(x), 2) > 1e-9 {
			t.Errorf("%s: %v is not allowed", p.Name, x)
		}
	}
	if start, best := p.Exact(p.Start()), p.Exact(p.Best); !(start > best) {
		t.Fatalf("%s: %g at the start, and %g at best", p.Name, start, best)
	}
	random := source(1, 1)
	for range 100 {
		if left := p.Left(beside(p, p.Best, logUniform(random, 1e-4, 3), random)); !(left > -1e-10) {
			t.Fatalf("%s: a point leaves %g", p.Name, left)
		}
	}
}

func checkMean(t *testing.T, p *Problem, x []float64) {
	const seeds, standardErrors = 2000, 4.5
	values := make([]float64, seeds)
	for seed := range values {
		values[seed] = p.Measure(x, int64(seed))
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	if want := p.Exact(x); !(math.Abs(mean-want) <= standardErrors*deviation/math.Sqrt(seeds)+1e-11*math.Abs(want)) {
		t.Errorf("%s: the mean is %g, and Exact %g", p.Name, mean, want)
	}
	if again := p.Measure(x, 0); again != values[0] {
		t.Errorf("%s: one seed gave %g and %g", p.Name, values[0], again)
	}
}

func TestBestIsTheMinimum(t *testing.T) { eachDraw(t, Families(), 20, checkBest) }

func TestExactIsTheMean(t *testing.T) {
	eachDraw(t, Families(), 3, func(t *testing.T, p *Problem) {
		checkMean(t, p, p.Start())
		checkMean(t, p, p.Best)
	})
}

func TestLocalIsAMinimumDownhill(t *testing.T) {
	eachDraw(t, Families(), 5, func(t *testing.T, p *Problem) {
		if p.Local == nil {
			return
		}
		local, random := p.Local(p.Start()), source(1, 1)
		if left := p.Left(local); left > 1 || math.Abs(p.Left(p.Local(p.Best))) > 1e-10 {
			t.Errorf("%s: Local leaves %g from the start, or moves from Best", p.Name, left)
		}
		for range 50 {
			if p.Left(beside(p, local, 1e-3, random)) < p.Left(local)-1e-10 {
				t.Fatalf("%s: %v is no minimum", p.Name, local)
			}
		}
	})
}

func TestASeedDrawsOneProblem(t *testing.T) {
	for _, f := range Families() {
		first, again, other := f.Draw(1), f.Draw(1), f.Draw(2)
		if first.Measure(first.Start(), 1) != again.Measure(again.Start(), 1) || first.Gap() == other.Gap() {
			t.Error(f.Name)
		}
	}
}

func TestSastopAcceptsEveryDraw(t *testing.T) {
	eachDraw(t, Families(), 10, func(t *testing.T, p *Problem) {
		x, err := Sastop(sastop.Spec{})(t.Context(), p, 20, 1)
		if err != nil || floats.Distance(x, p.allowed(x), 2) > 1e-6 {
			t.Errorf("%s: %v, %v", p.Name, x, err)
		}
	})
}

func TestMoreWildHasItsMeansAndMinima(t *testing.T) {
	problems := MoreWild()
	if len(problems) != 212 || problems[4*42].Name != "mw43-cube/add0.01" {
		t.Fatalf("%d problems, with %s", len(problems), problems[4*42].Name)
	}
	for _, p := range problems[:4*8] {
		local := p.Local(p.Start())
		checkMean(t, &p, p.Start())
		checkMean(t, &p, local)
		if p.Left(p.Start()) != 1 || math.Abs(p.Left(local)) > 1e-9 {
			t.Errorf("%s: %g is left at the minimum", p.Name, p.Left(local))
		}
	}
}
