package spsa

import (
	"bytes"
	"encoding/gob"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/space"
)

// seeds is the number of seeds, from 0 up, on which a test of a result must hold.
const seeds = 5

func free(start float64) space.Parameter { return within(start, math.Inf(-1), math.Inf(1)) }

func within(start, low, high float64) space.Parameter {
	return space.Parameter{Start: start, Low: low, High: high, Free: true}
}

func whole(start, low, high float64) space.Parameter {
	p := within(start, low, high)
	p.Integer = true
	return p
}

func many(n int, p space.Parameter) []space.Parameter { return slices.Repeat([]space.Parameter{p}, n) }

func setting(seed int64, parameters []space.Parameter, constraints ...space.Constraint) *method.Setting {
	return &method.Setting{Space: space.New(parameters, constraints), Seed: seed, Common: true, Replications: 1}
}

// sumAtMost limits the sum of the first n parameters.
func sumAtMost(n int, limit float64) space.Constraint {
	c := space.Constraint{Limit: limit}
	for i := range n {
		c.Terms = append(c.Terms, space.Term{Index: i, Factor: 1})
	}
	return c
}

// An objective returns an answer.
type objective func(x []float64, seed int64) []float64

// chance returns random numbers that no other point or seed shares.
func chance(x []float64, seed int64) *rand.Rand {
	var hash uint64
	for _, v := range x {
		hash = (hash ^ hash>>29 ^ math.Float64bits(v)) * 0x9e3779b97f4a7c15
	}
	return rand.New(rand.NewPCG(hash, uint64(seed)))
}

func noisy(mean func(x []float64) float64, deviation float64) objective {
	return func(x []float64, seed int64) []float64 {
		return []float64{mean(x) + deviation*chance(x, seed).NormFloat64()}
	}
}

// bowl has its minimum of 0 where every coordinate is 1, and curvatures from 2 to 6.
func bowl(x []float64) (sum float64) {
	for i, v := range x {
		sum += float64(1+i%3) * (v - 1) * (v - 1)
	}
	return sum
}

func bowlGradient(deviation float64) objective {
	return func(x []float64, seed int64) (g []float64) {
		noise := chance(x, seed)
		for i, v := range x {
			g = append(g, 2*float64(1+i%3)*(v-1)+deviation*noise.NormFloat64())
		}
		return g
	}
}

// stored is a search that a checkpoint can hold.
type stored interface {
	method.Method
	Bind(*method.Setting) bool
}

// A trial drives a search, and checks that it may measure each point.
type trial struct {
	*testing.T
	stored
	setting  *method.Setting
	measure  objective
	measured int
}

func begin(t *testing.T, s *method.Setting, f objective) *trial {
	origin := method.Origin{Estimate: s.Space.Start()}
	if s.Gains.Step != 0 {
		return &trial{T: t, stored: NewTextbook(s, origin), setting: s, measure: f}
	}
	return &trial{T: t, stored: NewAdaptive(s, origin), setting: s, measure: f}
}

func (t *trial) adaptive() *Adaptive { return t.stored.(*Adaptive) }

func (t *trial) plan() {
	for t.Plan() > 0 {
	}
}

// answers measures the oldest round.
func (t *trial) answers() (answers []float64) {
	t.plan()
	sp := t.setting.Space
	x := make([]float64, sp.N)
	for i := range t.Out()[0] {
		seed := t.Point(0, i, x)
		for k, v := range x {
			inside := v >= sp.Low[k] && v <= sp.High[k]
			if !inside || sp.Integer(k) && v != math.Round(v) {
				t.Fatalf("measurement %d has x[%d] = %g", t.measured, k, v)
			}
		}
		if broken := sp.Broken(x); broken >= 0 {
			t.Fatalf("measurement %d breaks constraint %d", t.measured, broken)
		}
		answers = append(answers, t.measure(x, seed)...)
		t.measured++
	}
	return answers
}

func (t *trial) round() {
	if err := t.Absorb(t.answers()); err != nil {
		t.Fatal(err)
	}
}

// run carries on up to this many measurements in all, and returns the estimate.
func (t *trial) run(measurements int) []float64 {
	for t.measured < measurements {
		t.round()
	}
	return t.Estimate()
}

// leaves checks that the estimate after so many measurements leaves at most this share of the start's loss.
func (t *trial) leaves(share float64, mean func([]float64) float64, measurements int) {
	t.Helper()
	if left := mean(t.run(measurements)) / mean(t.setting.Space.Start()); !(left <= share) {
		t.Errorf("seed %d: %.3g of the gap is left after %d measurements, want at most %g", t.setting.Seed, left, measurements, share)
	}
}

func (t *trial) encode() []byte {
	var text bytes.Buffer
	if err := gob.NewEncoder(&text).Encode(t.stored); err != nil {
		t.Fatal(err)
	}
	return text.Bytes()
}

// decoded returns a copy of the search that is not yet bound.
func (t *trial) decoded() stored {
	var clone stored = new(Adaptive)
	if t.setting.Gains.Step != 0 {
		clone = new(Textbook)
	}
	if err := gob.NewDecoder(bytes.NewReader(t.encode())).Decode(clone); err != nil {
		t.Fatal(err)
	}
	return clone
}
