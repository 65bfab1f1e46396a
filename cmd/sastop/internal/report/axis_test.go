package report

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestTickLabels(t *testing.T) {
	for _, c := range []struct {
		axis axis
		want string
	}{
		{iterationAxis([]float64{0, 1e6}), "iteration: 1 10 100 1k 10k 100k 1M"},
		{iterationAxis([]float64{1, 3}), "iteration: 0 1 2 3"},
		{iterationAxis([]float64{4000, 30000}), "iteration: 0 5k 10k 15k 20k 25k 30k"},
		{linearAxis("y", -0.1, 0.3), "y: −0.1 0 0.1 0.2 0.3"},
		{linearAxis("y", 3, 3), "y: 2.7 2.8 2.9 3 3.1 3.2"},
		{linearAxis("y", 1e-300, 3e-300), "y: 1e−300 1.5e−300 2e−300 2.5e−300 3e−300"},
		{linearAxis("y", 1000000.001, 1000000.004), "y above 1000000.001: 0 0.0005 0.001 0.0015 0.002 0.0025 0.003"},
		{valueAxis("y", 10, 0.01, 0.5), "y: 0.01 0.02 0.05 0.1 0.2 0.5"},
		{valueAxis("y", 10, 1e-250, 1e250), "y: 1e−200 1e−100 1 1e100 1e200"},
	} {
		ticks, got := c.axis.ticks(7)
		got += ":"
		for _, tick := range ticks {
			got += " " + tick.Label
		}
		if got != c.want {
			t.Errorf("got  %s\nwant %s", got, c.want)
		}
	}
}

func TestAnyRangeGetsShortDistinctTicks(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for i := range 10000 {
		lo := random.NormFloat64() * math.Pow10(random.IntN(20)-10)
		if i%2 == 0 {
			lo *= math.Pow10(random.IntN(590) - 295)
		}
		hi := lo + math.Abs(lo)*math.Pow(10, 20*random.Float64()-18)
		a := valueAxis("", 10, lo, hi)
		if p, q := a.position(lo), a.position(hi); !(0 <= p && p <= q && q <= 1) {
			t.Fatalf("[%g, %g] lies at [%g, %g]", lo, hi, p, q)
		}
		for _, n := range []int{small.yTicks, large.yTicks} {
			ticks, _ := a.ticks(n)
			if len(ticks) < 2 || len(ticks) > n {
				t.Fatalf("[%g, %g] has the ticks %v", lo, hi, ticks)
			}
			for j, tick := range ticks {
				mantissa, _, _ := strings.Cut(strings.TrimPrefix(tick.Label, "−"), "e")
				if utf8.RuneCountInString(mantissa) > 11 || math.Abs(tick.Value-0.5) > 0.501 || j > 0 && tick.Label == ticks[j-1].Label {
					t.Fatalf("[%g, %g] has the ticks %v", lo, hi, ticks)
				}
			}
		}
	}
}
