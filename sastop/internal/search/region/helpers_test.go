package region

import (
	"bytes"
	"encoding/gob"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/space"
)

// An objective returns a loss, or a gradient.
type objective func(x []float64, seed int64) []float64

func sq(v float64) float64 { return v * v }

// own is standard normal noise that no two points share.
func own(x []float64, seed int64) float64 {
	hash := uint64(seed)
	for _, v := range x {
		hash = (hash ^ math.Float64bits(v)) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	return rand.New(rand.NewPCG(uint64(seed), hash)).NormFloat64()
}

func noisy(deviation float64, f func(x []float64) float64) objective {
	return func(x []float64, seed int64) []float64 { return []float64{f(x) + deviation*own(x, seed)} }
}

// chain is a bowl with its minimum at 1, 1, … and a cross term between neighbours.
func chain(x []float64) (loss float64) {
	for i, v := range x {
		if loss += sq(v - 1); i > 0 {
			loss += 2 * sq(v-x[i-1])
		}
	}
	return loss
}

func chainGradient(deviation float64) objective {
	return func(x []float64, seed int64) []float64 {
		g, random := make([]float64, len(x)), rand.New(rand.NewPCG(uint64(seed), 1))
		for i, v := range x {
			if g[i] = 2*(v-1) + deviation*random.NormFloat64(); i > 0 {
				g[i], g[i-1] = g[i]+4*(v-x[i-1]), g[i-1]-4*(v-x[i-1])
			}
		}
		return g
	}
}

func free(starts ...float64) (parameters []space.Parameter) {
	for _, v := range starts {
		parameters = append(parameters, space.Parameter{Start: v, Low: math.Inf(-1), High: math.Inf(1), Free: true})
	}
	return parameters
}

func settingOf(seed int64, parameters []space.Parameter, constraints ...space.Constraint) *method.Setting {
	return &method.Setting{Space: space.New(parameters, constraints), Seed: seed, Common: true, Replications: 1}
}

// A driver measures what a search asks for, and checks that it may be measured.
type driver struct {
	*Region
	t        *testing.T
	f        objective
	measured int
}

func newDriver(t *testing.T, s *method.Setting, f objective) *driver {
	return &driver{Region: New(s, method.Origin{Estimate: s.Space.Start()}, &ledger.Ledger{}), t: t, f: f}
}

func (d *driver) answers() (answers []float64) {
	for d.Plan() > 0 {
	}
	sp := d.setting.Space
	for i := range d.Out()[0] {
		x := make([]float64, sp.N)
		seed := d.Point(0, i, x)
		for k, v := range x {
			if !(sp.Room(k, v) >= 0) || sp.Integer(k) && v != math.Round(v) || sp.Broken(x) >= 0 {
				d.t.Fatalf("%v is measured", x)
			}
		}
		answers, d.measured = append(answers, d.f(x, seed)...), d.measured+1
	}
	return answers
}

func (d *driver) round() Decision {
	if err := d.Absorb(d.answers()); err != nil {
		d.t.Fatal(err)
	}
	return d.Decision
}

// until takes whole rounds until so many are measured, and returns the estimate.
func (d *driver) until(measurements int) []float64 {
	for d.measured < measurements {
		d.round()
	}
	return d.Estimate()
}

// reload replaces the search by a stored copy, and returns the size of that.
func (d *driver) reload() int {
	var stored bytes.Buffer
	out, in, r, l := gob.NewEncoder(&stored), gob.NewDecoder(&stored), &Region{}, &ledger.Ledger{}
	err := errors.Join(out.Encode(d.Region), out.Encode(d.ledger))
	size := stored.Len()
	if err := errors.Join(err, in.Decode(r), in.Decode(l)); err != nil || !r.Bind(d.setting, l) {
		d.t.Fatalf("it does not bind after %d measurements: %v", d.measured, err)
	}
	d.Region = r
	return size
}

// typical returns the geometric mean of a figure over seeds.
func typical(seeds int64, figure func(seed int64) float64) float64 {
	var logs float64
	for seed := range seeds {
		logs += math.Log(max(figure(seed), 1e-30))
	}
	return math.Exp(logs / float64(seeds))
}
