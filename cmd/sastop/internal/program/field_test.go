//go:build unix

package program

import (
	"math"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

// The formatted texts are those of C's printf.
func TestFormats(t *testing.T) {
	names := []string{"k", "n", "link:3", "k:5d", "color", "zero"}
	v := values{theta: []float64{12.3456789, -42, 1e-5, 9, 1, math.Copysign(0, -1)}, seed: 7, slot: 3}
	for word, want := range map[string]string{
		"{k:10.3e}|{k:10.3E}|{k:e}":                         " 1.235e+01| 1.235E+01|1.234568e+01",
		"{k:8.2f}|{k:-8.2f}|{k:+08.2f}|{k: .1f}":            "   12.35|12.35   |+0012.35| 12.3",
		"{k:%5.2lf}|{k:4.f}|{k:#4.0f}|{zero:3.1f}":          "12.35|  12| 12.|0.0",
		"{k:g}|{k:.3g}|{link:3:G}|{n:#g}":                   "12.3457|12.3|1E-05|-42.0000",
		"{n:5d}|{n:-5d}|{n:05d}|{n:6.4i}|{zero:+d}":         "  -42|-42  |-0042| -0042|+0",
		"{seed:010d}|{seed:d}|{slot:2d}|{slot}":             "0000000007|7| 3|3",
		"{link:3}|{link:3:8.1e}|{k:5d}|{k:5d:3.0f}":         "0.00001| 1.0e-05|9|  9",
		`{"k":1} {"k":{k:.1f}} {color:red} {k:10px} {k:4M}`: `{"k":1} {"k":12.3} {color:red} {k:10px} {k:4M}`,
		"${k:5.1f} ${k:-3} {k: d} {k: 5} {k:1,n:2}":         "${k:5.1f} ${k:-3} {k: d} {k: 5} {k:1,n:2}",
		"{color:#00f} {color:#12345a} {color:#0000f}":       "{color:#00f} {color:#12345a} {color:#0000f}",
		"{color:#12345f} {color:#11d} {color:#f}":           "{color:#12345f} {color:#11d} {color:#f}",
		"{id:1} {id:.id} {other:8.2f} {k:} {n:1}":           "{id:1} {id:.id} {other:8.2f} {k:} {n:1}",
	} {
		in, err := newInvocation([]string{"sim", word}, nil, names)
		if err != nil {
			t.Errorf("%s: %v", word, err)
		} else if got, err := in.command(v); err != nil || got[1] != want {
			t.Errorf("%s: got %q, %v, want %q", word, got, err, want)
		}
	}
}

func TestFieldsThatAreRefusedAtTheStart(t *testing.T) {
	plain := sastop.Parameter{Start: 1}
	for _, c := range []struct {
		word string
		rate sastop.Parameter
		want string
	}{
		{"{rate:10.3q}", plain, "the format of {rate:10.3q} cannot be read"},
		{"{rate:>10.3f}", plain, "cannot be read"},
		{"{rate:F10.3}", plain, "cannot be read"},
		{"{rate:10..3e}", plain, "cannot be read"},
		{"{rate:99999999d}", plain, "cannot be read"},
		{"{rate:%s}", plain, "cannot be read"},
		{"--rate={rate:10.3}", plain, "cannot be read"},
		{"{seed} {rate:10}", plain, "cannot be read"},
		{"{rte:8.2f}", plain, "did you mean {rate}"},
		{"{seed:5d}", plain, "give it 10 columns"},
		{"{seed:10.3e}", plain, "use the format d"},
		{"{dir:20d}", plain, "takes no format"},
		{"{rate:5d}", plain, "parameters[0] (rate): {rate:5d} needs a whole number"},
		{"{rate:5d}", sastop.Parameter{Start: 1.5, Fixed: true}, "start 1.5 is not a whole number"},
		{"{rate:4.2f}", sastop.Parameter{Start: 9.999}, `start 9.999 does not fit {rate:4.2f}: "10.00" takes 5 columns of 4`},
		{"{rate:9.3e}", sastop.Parameter{Min: new(-1.0)}, "min -1 does not fit"},
		{"{rate:2d}", sastop.Parameter{Max: new(100.0), Integer: true}, "max 100 does not fit"},
		{"{rate:8.2f}", sastop.Parameter{Min: new(0.0), Max: new(0.004)}, "every value from min to max as 0"},
		{"{rate:.2e}", sastop.Parameter{Start: 1500, Scale: 1}, "by its scale of 1"},
		{"{rate:8.2f}", sastop.Parameter{Tolerance: 0.001}, "steps of 0.01, which is above the tolerance of 0.001"},
		{"{rate:2d}", sastop.Parameter{Max: new(99.5), Integer: true, Tolerance: 0.5}, ""},
		{"{rate:1d}", sastop.Parameter{Min: new(0.0), Max: new(10.0), Integer: true, Periodic: true}, ""},
		{"{slot:1d}", plain, "slots go up to 11"},
		{"{rate:1d}", sastop.Parameter{Start: 3, Max: new(100.0), Fixed: true}, ""},
		{"{rate:8.2f}", sastop.Parameter{Tolerance: 0.01}, ""},
		{"{rate} out-{rate:.0f}", sastop.Parameter{Tolerance: 0.001}, ""},
	} {
		slots := new(Slots)
		slots.Limit(12)
		p, err := New(Config{Command: []string{"echo", c.word}, Slots: slots})
		must(t, err)
		c.rate.Name = "rate"
		_, err = p.Problem(sastop.Spec{Parameters: []sastop.Parameter{c.rate}})
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.word, err, c.want)
		}
	}
}

func TestAValueThatDoesNotFitFailsForGood(t *testing.T) {
	folders := scratch(t)
	_, o := openConfig(t, Config{Command: []string{"cat", "in.txt"}, Templates: []string{writeTemplate(t, "in.txt", "{rate:5.2f}\n")}}, rateSpec)
	if loss, err := o.Loss(t.Context(), []float64{99.994}, 1); err != nil || loss != 99.99 {
		t.Errorf("got %v, %v", loss, err)
	}
	_, err := o.Loss(t.Context(), []float64{99.996}, 1)
	if wantError(t, err, true, "in.txt", `rate = 99.996 does not fit {rate:5.2f}: "100.00"`); folders() != nil {
		t.Errorf("it left %q", folders())
	}
}

func TestAMeasurerChecksWholeNumbersAsTheyCome(t *testing.T) {
	p, err := New(Config{Command: []string{"echo", "{rate:3d}"}})
	must(t, err)
	defer p.Close()
	o, err := p.Measurer(rateSpec)
	must(t, err)
	if loss, err := o.Loss(t.Context(), []float64{4}, 1); err != nil || loss != 4 {
		t.Errorf("got %v, %v", loss, err)
	}
	_, err = measure(t, o, 1)
	wantError(t, err, true, "rate = 0.5 is not a whole number")
}

func TestRoundingIsWarnedOf(t *testing.T) {
	for _, c := range []struct {
		word string
		low  float64
		want string
	}{
		{"{rate:.1f}", 0, "{rate:.1f} is too coarse"},
		{"{rate:.3f}", 0, ""},
		{"{rate:.3f}", 0.0001, "writes 0.0001 as 0, which the spec does not allow"},
	} {
		var w warnings
		_, o := openConfig(t, Config{Command: []string{"echo", c.word}, Warn: w.add}, sastop.Spec{Parameters: []sastop.Parameter{{Name: "rate", Start: 1, Min: &c.low}}})
		for i := range lostChanges + 1 {
			_, err := o.Loss(t.Context(), []float64{1 + 0.002*float64(i)}, 1)
			must(t, err)
		}
		w.want(t, c.want)
	}
}

func TestAStartThatIsRoundedAwayIsWarnedOf(t *testing.T) {
	for start, want := range map[float64]string{0.002: "writes 0.002 as 0;", 0.123: "", 0: ""} {
		var w warnings
		openConfig(t, Config{Command: []string{"echo", "{rate:8.2f}"}, Warn: w.add}, sastop.Spec{Parameters: []sastop.Parameter{{Name: "rate", Start: start}}})
		w.want(t, want)
	}
}
