package figure

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"
)

func TestPlusMinus(t *testing.T) {
	for _, c := range []struct {
		value, uncertainty float64
		want               string
	}{
		{2.834567, 0.04712, "2.835 ± 0.047"},
		{2.8, 0.0999, "2.80 ± 0.10"},
		{-0.00001, 0.5, "0.00 ± 0.50"},
		{123456, 2345, "123500 ± 2300"},
		{1.23456e-9, 2.1e-12, "1.2346e-9 ± 2.1e-12"},
		{-1.23456e300, 2e298, "-1.235e300 ± 2.0e298"},
		{1e-300, 3e-290, "0 ± 3.0e-290"},
		{1, 1e-300, "1"},
		{15, 0, "15"},
		{1234567, 0, "1234567"},
		{1.0 / 3, math.NaN(), "0.333333"},
		{math.Inf(1), 1, "n/a"},
	} {
		if got := PlusMinus(c.value, c.uncertainty); got != c.want {
			t.Errorf("PlusMinus(%g, %g) = %q, want %q", c.value, c.uncertainty, got, c.want)
		}
	}
}

func TestRoundingIsSmallAgainstTheUncertainty(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		value := random.NormFloat64() * math.Pow10(random.IntN(30)-15)
		if random.IntN(2) == 0 {
			value *= math.Pow10(random.IntN(540) - 270)
		}
		uncertainty := math.Abs(value) * math.Pow(10, 14*random.Float64()-11)
		v, u := Rounded(value, uncertainty)
		gotV, errV := strconv.ParseFloat(v, 64)
		gotU, errU := strconv.ParseFloat(u, 64)
		if errV != nil || errU != nil || len(v) > 22 ||
			math.Abs(gotV-value) > 0.051*uncertainty || math.Abs(gotU-uncertainty) > 0.051*uncertainty {
			t.Fatalf("Rounded(%g, %g) = %s, %s", value, uncertainty, v, u)
		}
	}
}

func TestShortForms(t *testing.T) {
	for _, c := range [][2]string{
		{Count(0), "0"},
		{Count(1000000), "1,000,000"},
		{Count(-123456), "-123,456"},
		{Number(0.99996, 3), "1"},
		{Number(1200, 2), "1200"},
		{Number(1e-300, 3), "1e-300"},
		{Number(5e-324, 1), "5e-324"},
		{Number(2.5e10, 4), "2.5e10"},
		{Percent(0.9999), "99.99%"},
		{Change(200, 150), "-25.0%"},
		{Change(-200, -150), "+25.0%"},
		{Change(1e308, -1e308), "-200.0%"},
		{Change(0, 3), ""},
		{Change(0, 0), "0.0%"},
		{Span(59600 * time.Millisecond), "1m00s"},
		{Span(50 * time.Hour), "2d02h"},
		{Rate(250000, time.Second), "250k/s"},
		{Rate(3, 2*time.Hour), "1.5/h"},
		{Rate(3, 0), ""},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
