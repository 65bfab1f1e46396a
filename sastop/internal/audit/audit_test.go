package audit

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/space"
)

// drawnSpace has bounds, whole numbers and constraints. Its start meets them, often with no slack.
func drawnSpace(seed int64) *space.Space {
	random := generator(seed)
	parameters := make([]space.Parameter, 1+random.IntN(5))
	slack := func() float64 { return []float64{0, 1, 3, 20, math.Inf(1)}[random.IntN(5)] }
	for i := range parameters {
		start := float64(random.IntN(7) - 3)
		p := space.Parameter{Start: start, Low: start - slack(), High: start + slack(), Free: true, Integer: random.IntN(3) == 0}
		if p.Low == p.High {
			p.High++
		}
		parameters[i] = p
	}
	constraints := make([]space.Constraint, random.IntN(min(len(parameters), 3)))
	for k := range constraints {
		c := &constraints[k]
		for _, i := range random.Perm(len(parameters))[:2+random.IntN(len(parameters)-1)] {
			c.Terms = append(c.Terms, space.Term{Index: i, Factor: []float64{-1, 1, 1, 2}[random.IntN(4)]})
			c.Limit += c.Terms[len(c.Terms)-1].Factor * parameters[i].Start
		}
		if c.Equal = random.IntN(4) == 0; !c.Equal {
			c.Limit += float64(random.IntN(3))
		}
	}
	return space.New(parameters, constraints)
}

// drawnAudit begins at the start of a drawn space, with axes of any length and direction.
func drawnAudit(seed int64) *Audit {
	sp, random := drawnSpace(seed), generator(seed, 1)
	h := Hint{Centre: sp.Start(), Axes: make([]float64, sp.N*sp.N)}
	for k, length := 0, math.Pow(10, 4*random.Float64()-2); k < len(h.Axes); k++ {
		h.Axes[k] = length * random.NormFloat64()
	}
	s := settingOf(sp, seed, seed%3 == 0)
	s.Common, s.Rounds, s.Round = seed%5 != 0, 1+random.IntN(3), 20*random.IntN(3)
	return New(s, h, 0)
}

func TestEveryPointMayBeMeasured(t *testing.T) {
	measured := 0
	for seed := range int64(300) {
		a := drawnAudit(seed)
		sp := a.setting.Space
		f := bowl{hessian: isotropic(sp.N), own: 0.1}.objective(a.setting.Gradient)
		checked := func(x []float64, s int64, answer []float64) {
			for i, v := range x {
				if !(v >= sp.Low[i] && v <= sp.High[i]) || sp.Integer(i) && v != math.Round(v) || sp.Broken(x) >= 0 {
					t.Fatalf("seed %d: %v is outside %+v", seed, x, sp)
				}
			}
			f(x, s, answer)
		}
		for a.Record.Measured < 1000 && advance(a, checked) {
			if !a.Bind(a.setting) {
				t.Fatalf("seed %d: the audit does not fit its own setting: %+v", seed, a)
			}
		}
		if a.Record.Measured >= 1000 {
			measured++
		}
	}
	if measured < 240 {
		t.Errorf("only %d of 300 spaces had room for an audit", measured)
	}
}

// A point that had to be moved into the space would bend the fit.
func TestAQuadraticIsFittedExactlyInAnySpace(t *testing.T) {
	for seed := range int64(1000) {
		a := drawnAudit(seed)
		b := bowl{hessian: numeric.Symmetric(a.setting.Space.N, func(i, j int) float64 { return 1 / float64(1+2*(j-i)) })}
		if a.Design.Cramped {
			continue
		}
		finishStage(stage(a, 4, 0), b.objective(a.setting.Gradient))
		m := a.Model(testScore, testGate)
		for j, l := range a.Design.Lines {
			if len(l.Nodes) == 1 || m.Sketchy { // two whole numbers have only a difference
				continue
			}
			near(t, fmt.Sprintf("seed %d: slope %d", seed, j), slopeOf(m, j).Mean, b.slope(m.Design, j), 1e-6*m.Unit)
			for i := range j + 1 {
				near(t, fmt.Sprintf("seed %d: entry %d, %d", seed, i, j), entryOf(m, i, j).Mean, b.entry(m.Design, i, j), 1e-5*m.Unit)
			}
		}
	}
}

func TestNodesKeepOffABoundThatTheCentreIsNotOn(t *testing.T) {
	sp := space.New([]space.Parameter{between(0, 1)}, nil)
	for _, centre := range []float64{0.01, 0.3, 0.5, 0.9} {
		fitted(settingOf(sp, 1, false), hintAt(10, centre), lossOf(func(x []float64, _ int64) float64 {
			if room := sp.Room(0, x[0]); room < 0.05*sp.Room(0, centre) {
				t.Fatalf("from %g, a node is at %g", centre, x[0])
			}
			return x[0]
		}), 20, 0)
	}
}

func TestHintsThatSpanNothingAreReplaced(t *testing.T) {
	b := bowl{hessian: isotropic(2)}
	for _, axes := range [][]float64{{0, 0, 0, 0}, {1, 1, 2, 2}, {1, 0, 0, 0}, {math.NaN(), 0, 0, 1}, {math.Inf(1), 1, 1, 0}} {
		m := fitted(settingOf(unbounded(2), 1, false), Hint{Centre: []float64{0.1, -0.1}, Axes: axes}, b.objective(false), 4, 0)
		if !m.Complete || floats.Norm(m.Design.At(m.Step), 2) > 1e-6 {
			t.Errorf("the axes %v gave the design %+v", axes, m.Design)
		}
	}
}

// Seeds have 31 bits, so a few thousand are all different but for one time in some hundreds.
func TestEveryFrameHasAFreshSeed(t *testing.T) {
	for _, common := range []bool{true, false} {
		s, seeds := settingOf(unbounded(2), 7, false), map[int64]bool{}
		s.Common = common
		noisy := bowl{hessian: isotropic(2), own: 0.1}.objective(false)
		f := func(x []float64, seed int64, answer []float64) { seeds[seed] = true; noisy(x, seed, answer) }
		var frames, measured int64
		for range 2 {
			a := New(s, hintAt(0.1, 3, 3), frames)
			for a.Record.Measured < 1000 {
				advance(a, f)
			}
			finishStage(a, f)
			a.Restart(hintAt(1, 0, 0))
			finishStage(a, f)
			frames, measured = a.Record.Frames, measured+a.Record.Measured
		}
		if want := map[bool]int64{true: frames, false: measured}[common]; int64(len(seeds)) != want {
			t.Errorf("with common=%t there were %d seeds, want %d", common, len(seeds), want)
		}
	}
}

// failing gives NaN where the test holds.
func failing(f objective, fails func(x []float64, seed int64) bool) objective {
	return func(x []float64, seed int64, answer []float64) {
		if f(x, seed, answer); fails(x, seed) {
			floats.Scale(math.NaN(), answer)
		}
	}
}

func TestFailedAnswersAreCountedAndLeftOut(t *testing.T) {
	b := bowl{hessian: skewHessian}
	for _, gradient := range []bool{false, true} {
		var failed int64
		m := fitted(settingOf(unbounded(3), 8, gradient), skewHint, failing(b.objective(gradient), func(x []float64, seed int64) bool {
			if generator(seed, x...).Float64() >= 0.1 {
				return false
			}
			failed++
			return true
		}), 40, 40)
		if !m.Complete || m.Record.Failed != failed || m.Seeds >= float64(m.Record.Frames) {
			t.Fatalf("%d answers failed, and the model has %g seeds and %+v", failed, m.Seeds, m.Record)
		}
		for j := range m.Axes {
			near(t, "a slope", slopeOf(m, j).Mean, b.slope(m.Design, j), 1e-9)
			for i := range j + 1 {
				near(t, "an entry of H", entryOf(m, i, j).Mean, b.entry(m.Design, i, j), 1e-5)
			}
		}
	}
}

func TestAnAuditRetreatsFromNodesThatFail(t *testing.T) {
	for _, gradient := range []bool{false, true} {
		f := failing(bowl{hessian: isotropic(2)}.objective(gradient), func(x []float64, _ int64) bool { return sumOfSquares(x) > 0.1 })
		a := New(settingOf(unbounded(2), 9, gradient), hintAt(3, 0.01, 0.01), 0)
		for !a.Model(testScore, testGate).Complete {
			if !advance(a, f) || a.Record.Measured > 5000 {
				t.Fatalf("with gradient=%t there is no model after %+v", gradient, a.Record)
			}
		}
		near(t, "the minimum's error", floats.Norm(a.Design.At(a.Model(testScore, testGate).Step), 2), 0, 1e-6)
	}
}

func TestAnAuditIsLostWhereEverythingFails(t *testing.T) {
	for _, gradient := range []bool{false, true} {
		f := failing(bowl{hessian: isotropic(2)}.objective(gradient), func([]float64, int64) bool { return true })
		a := New(settingOf(unbounded(2), 9, gradient), hintAt(1, 0, 0), 0)
		for advance(a, f) {
			if a.Record.Measured > 1000 {
				t.Fatalf("with gradient=%t it goes on after %+v", gradient, a.Record)
			}
		}
		if m := a.Model(testScore, testGate); !m.Sketchy || m.Complete {
			t.Errorf("it has a model: %+v", m)
		}
	}
}

func TestWildAnswersAreLeftOutAndTheirSeedsTriedAgain(t *testing.T) {
	b := bowl{hessian: skewHessian}
	for _, gradient := range []bool{false, true} {
		for _, lasting := range []bool{false, true} {
			exact, spoilt := b.objective(gradient), map[int64]bool{}
			f := func(x []float64, seed int64, answer []float64) {
				if exact(x, seed, answer); seed%50 == 0 && (lasting || !spoilt[seed]) {
					answer[0], spoilt[seed] = 1e9*(x[0]+5), true
				}
			}
			a := stage(New(settingOf(unbounded(3), 10, gradient), skewHint, 0), 50, 300)
			wildFrames := finishStage(a, f)
			a.Stage[slopes] = 1 // for the last suspects
			finishStage(a, func(x []float64, seed int64, answer []float64) {
				if exact(x, seed, answer); spoilt[seed] {
					f(x, seed, answer)
				}
			})
			m := a.Model(testScore, testGate)
			if wildFrames == 0 || wildFrames != int64(len(spoilt)) || a.Record.Confirmed != lasting || !lasting && len(a.Record.Suspects) > 0 {
				t.Errorf("gradient=%t, lasting=%t: %d wild seeds, %d counted, and %+v", gradient, lasting, len(spoilt), wildFrames, a.Record)
			}
			near(t, "the minimum's error", floats.Norm(m.Design.At(m.Step), 2), 0, 1e-5)
		}
	}
}

func TestALargeAnswerThatIsNotWildCountsInFull(t *testing.T) {
	var sum, seeds float64
	m := fitted(settingOf(unbounded(1), 11, true), hintAt(1, 0), func(x []float64, seed int64, answer []float64) {
		if answer[0] = x[0] + generator(seed).NormFloat64(); seed%50 == 0 {
			answer[0] += 100
		}
		if x[0] == 0 {
			sum, seeds = sum+answer[0], seeds+1
		}
	}, 10, 500)
	near(t, "the slope", slopeOf(m, 0).Mean, sum/seeds, 1e-9)
}

func TestATrendThroughTheSampleIsSeen(t *testing.T) {
	for rate, want := range map[float64]bool{0: false, 0.01: true} {
		for seed := range int64(50) {
			var moved float64
			m := fitted(settingOf(unbounded(1), seed, false), hintAt(1, 0), lossOf(func(x []float64, seed int64) float64 {
				moved += rate
				return x[0] * (x[0] + moved + generator(seed).NormFloat64())
			}), 10, 190)
			if m.Drifting != want {
				t.Errorf("seed %d: at the rate %g, Drifting is %t", seed, rate, m.Drifting)
			}
		}
	}
}

func encode(t *testing.T, a *Audit) []byte {
	t.Helper()
	var stored bytes.Buffer
	if err := gob.NewEncoder(&stored).Encode(a); err != nil {
		t.Fatal(err)
	}
	return stored.Bytes()
}

func decode(t *testing.T, stored []byte) *Audit {
	t.Helper()
	a := &Audit{}
	if err := gob.NewDecoder(bytes.NewReader(stored)).Decode(a); err != nil {
		t.Fatal(err)
	}
	return a
}

// troubled is a noisy bowl with a few failed answers and a few wild ones.
func troubled(s *Setting) objective {
	f := bowl{hessian: isotropic(s.Space.N), own: 0.1}.objective(s.Gradient)
	return failing(func(x []float64, seed int64, answer []float64) {
		if f(x, seed, answer); generator(seed+1, x...).Float64() < 0.003 {
			answer[0] = 1e12
		}
	}, func(x []float64, seed int64) bool { return generator(seed+2, x...).Float64() < 0.02 })
}

func TestAStoredAuditResumesBitForBit(t *testing.T) {
	for seed := range int64(30) {
		straight, resumed := drawnAudit(seed), drawnAudit(seed)
		s, f := straight.setting, troubled(straight.setting)
		for straight.Record.Measured < 800 && advance(straight, f) {
			if seed%2 == 0 { // so that it is stored with every round out
				straight.Plan()
			}
			if advance(resumed, f); seed%2 == 0 {
				resumed.Plan()
			}
			stored := encode(t, resumed)
			if resumed = decode(t, stored); !resumed.Bind(s) || !bytes.Equal(stored, encode(t, straight)) {
				t.Fatalf("seed %d: it differs after %d measurements", seed, straight.Record.Measured)
			}
		}
	}
}

// underway returns an audit with rounds out.
func underway(gradient bool) *Audit {
	s := settingOf(unbounded(3), 12, gradient)
	s.Rounds = 2
	a := New(s, skewHint, 0)
	finishStage(a, troubled(s))
	a.Suspect(1)
	stage(a, 4, 4).Plan()
	a.Plan()
	return a
}

func TestBindRefusesWrongShapes(t *testing.T) {
	for name, spoil := range map[string]func(a *Audit, s *Setting){
		"nothing at all":      func(a *Audit, _ *Setting) { *a = Audit{} },
		"another dimension":   func(_ *Audit, s *Setting) { s.Space = unbounded(4) },
		"the other answers":   func(_ *Audit, s *Setting) { s.Gradient = !s.Gradient },
		"too many rounds":     func(_ *Audit, s *Setting) { s.Rounds = 1 },
		"a centre of NaN":     func(a *Audit, _ *Setting) { a.Design.Centre[1] = math.NaN() },
		"an infinite axis":    func(a *Audit, _ *Setting) { a.Design.Lines[1].Axis[0] = math.Inf(1) },
		"a short axis":        func(a *Audit, _ *Setting) { a.Design.Lines[2].Axis = []float64{1} },
		"no nodes":            func(a *Audit, _ *Setting) { a.Design.Lines[0].Nodes = nil },
		"rounds with no room": func(a *Audit, _ *Setting) { a.Design.Cramped = true },
		"missing sums":        func(a *Audit, _ *Setting) { a.Sample.Axes = a.Sample.Axes[1:] },
		"a negative stage":    func(a *Audit, _ *Setting) { a.Stage[full] = -1 },
		"an endless stage":    func(a *Audit, _ *Setting) { a.Stage[slopes] = math.MaxInt64 },
		"a negative count":    func(a *Audit, _ *Setting) { a.Record.Measured = -1 },
		"an empty round":      func(a *Audit, _ *Setting) { a.Rounds[0] = Round{} },
		"a huge round":        func(a *Audit, _ *Setting) { a.Rounds[0].Frames[full] = 1 << 40 },
		"a negative turn":     func(a *Audit, _ *Setting) { a.Rounds[0].Turns[full] = -1 },
	} {
		for _, gradient := range []bool{false, true} {
			a := underway(gradient)
			s := a.setting
			if !a.Bind(s) {
				t.Fatal("the sound audit is refused")
			}
			if spoil(a, s); a.Bind(s) {
				t.Errorf("with gradient=%t it accepts %s", gradient, name)
			}
		}
	}
}

// alterations returns, for every slice and every whole number in a stored value, functions that change it.
func alterations(v reflect.Value) (all []func()) {
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if v.Type().Field(i).IsExported() {
				all = append(all, alterations(v.Field(i))...)
			}
		}
	case reflect.Slice:
		all = append(all, v.SetZero, func() { v.SetLen(max(v.Len()-1, 0)) }, func() { v.Set(reflect.Append(v, reflect.Zero(v.Type().Elem()))) })
		if v.Len() > 0 {
			all = append(all, alterations(v.Index(0))...)
		}
	case reflect.Array:
		for i := range v.Len() {
			all = append(all, alterations(v.Index(i))...)
		}
	case reflect.Int, reflect.Int32, reflect.Int64:
		all = append(all, v.SetZero, func() { v.SetInt(-1) }, func() { v.SetInt(v.Int() + 7) })
	case reflect.Float32, reflect.Float64:
		all = append(all, v.SetZero, func() { v.SetFloat(-1) }, func() { v.SetFloat(math.NaN()) })
	}
	return all
}

func TestWhatBindAcceptsCanBeCarriedOn(t *testing.T) {
	for _, gradient := range []bool{false, true} {
		sound := underway(gradient)
		stored, f := encode(t, sound), troubled(sound.setting)
		for k := range alterations(reflect.ValueOf(sound).Elem()) {
			a := decode(t, stored)
			if alterations(reflect.ValueOf(a).Elem())[k](); !a.Bind(sound.setting) {
				continue
			}
			altered := fmt.Sprintf("%+v", *a)
			func() {
				defer func() {
					if value := recover(); value != nil {
						t.Errorf("gradient=%t: alteration %d panics with %v: %s", gradient, k, value, altered)
					}
				}()
				finishStage(a, f)
				advance(a, f)
				advance(a, f)
			}()
		}
	}
}

func TestNumbersBoundsWhatIsStored(t *testing.T) {
	const numberSize = 9 // bytes, in gob
	names := len(encode(t, &Audit{}))
	for _, n := range []int{1, 2, 7, 30, MaxParameters} {
		for _, gradient := range []bool{false, true} {
			s, random := settingOf(unbounded(n), 13, gradient), generator(13)
			s.Rounds = 5
			h := hintAt(1, numeric.Filled(n, math.Pi)...)
			for k := range h.Axes {
				h.Axes[k] += random.Float64() / 100
			}
			a := stage(New(s, h, 1<<40), 3, 1)
			a.Stage[paired] = min(a.Stage[paired], a.sweep(paired))
			finishStage(a, func(_ []float64, _ int64, answer []float64) {
				for i := range answer {
					answer[i] = random.NormFloat64()
				}
			})
			for k := range a.Sample.Entries.N {
				a.Sample.Entries.N[k] = mostSummed
			}
			for stage(a, 100, 100); len(a.Rounds) < s.Rounds; a.Plan() {
				for range 10 {
					a.Suspect(random.Int64N(1 << 31))
				}
			}
			if size := len(encode(t, a)) - names; size > numberSize*Numbers(s) {
				t.Errorf("n=%d, gradient=%t: %d bytes are stored, and Numbers allows %d", n, gradient, size, numberSize*Numbers(s))
			}
		}
	}
}

func TestLargestRoundBoundsEveryRound(t *testing.T) {
	for _, n := range []int{1, 2, 7, 30, MaxParameters} {
		for _, gradient := range []bool{false, true} {
			for _, round := range []int{0, 100, 5000} {
				s := settingOf(unbounded(n), 14, gradient)
				s.Rounds, s.Round = 1000, round
				a, sizes := stage(New(s, hintAt(1, make([]float64, n)...), 0), 5, 2000), []int(nil)
				a.Record.Measured, a.Sample.Unit = 1e9, 1
				for size := a.Plan(); size > 0; size = a.Plan() {
					sizes = append(sizes, size)
					for seed := range int64(len(sizes) % 7) {
						a.Suspect(seed)
					}
				}
				if slices.Max(sizes) > LargestRound(s) || !slices.Equal(sizes, a.Out()) || !a.Bind(s) {
					t.Errorf("n=%d, gradient=%t, round=%d: the rounds are %v, and the bound %d", n, gradient, round, sizes, LargestRound(s))
				}
			}
		}
	}
}
