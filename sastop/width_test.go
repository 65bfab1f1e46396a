package sastop_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sastop/sastop/sastop"
)

// slot is a measurement under way on a simulated clock.
type slot struct {
	request sastop.Request
	ends    float64
}

// simulateSlots drives a run on bowl for a span of simulated time, with as many slots as its width.
// Measurements take lognormal times with a median of 1 and σ = 0.5. It returns the share of the
// slots' time that was used, and the gap that the estimate leaves.
func simulateSlots(t *testing.T, p, width int, seed uint64, span float64) (busy, gap float64) {
	spec := parse(t, `{`+parameters(p)+`}`)
	spec.Width, spec.Seed = width, int64(seed)
	run, objective := start(t, spec, sastop.Loss(bowl))
	random := rand.New(rand.NewPCG(seed, 0))
	var slots []slot
	for now := 0.0; now < span; {
		for run.Status() == sastop.Deciding {
			run.EvaluateStop()
		}
		for _, q := range run.Ask(width) {
			if len(slots) < width && !slices.ContainsFunc(slots, func(s slot) bool { return s.request.ID == q.ID }) {
				ends := now + math.Exp(0.5*random.NormFloat64())
				slots, busy = append(slots, slot{q, ends}), busy+min(ends, span)-now
			}
		}
		if len(slots) == 0 {
			t.Fatalf("the run asks for nothing at time %.1f", now)
		}
		first := 0
		for i, s := range slots {
			if s.ends < slots[first].ends {
				first = i
			}
		}
		if now = slots[first].ends; now < span {
			answer(t, run, objective, slots[first].request)
			slots = slices.Delete(slots, first, first+1)
		}
	}
	for _, x := range run.Progress().Theta {
		gap += (x - 1) * (x - 1)
	}
	return busy / (span * float64(width)), gap
}

func TestAWidthKeepsItsSlotsBusyAndGainsByThem(t *testing.T) {
	const seeds, span = 8, 100
	for _, p := range []int{5, 300} {
		t.Run(fmt.Sprint("p=", p), func(t *testing.T) {
			mean := func(width int) (busy, gap float64) {
				for seed := range uint64(seeds) {
					b, g := simulateSlots(t, p, width, seed, span)
					busy, gap = busy+b/seeds, gap+g/seeds
				}
				t.Logf("width %d: %.1f%% busy, and a gap of %.3g", width, 100*busy, gap)
				return busy, gap
			}
			busy, wide := mean(64)
			if busy < 0.75 {
				t.Errorf("%.1f%% of 64 slots are busy, want at least 75%%", 100*busy)
			}
			if _, narrow := mean(16); !(wide < narrow) {
				t.Errorf("64 slots leave a gap of %.3g, and 16 one of %.3g", wide, narrow)
			}
		})
	}
}

// Time is simulated in whole seconds, so this is the most that any fleet can get.
func TestAWidthOfAThousandKeepsItsSlotsBusy(t *testing.T) {
	t.Parallel()
	const width, median, sigma, seconds = 1000, 30, 0.5, 600
	spec := sastop.Spec{Width: width, Parameters: make([]sastop.Parameter, 40), Measurement: sastop.Measurement{TaskQueue: "far"}}
	run, err := sastop.Start(spec, sastop.Objective{})
	if err != nil {
		t.Fatal(err)
	}
	random, lands, busy := rand.New(rand.NewPCG(1, 2)), map[int64]float64{}, 0
	for now := range seconds {
		for _, q := range run.Ask(width) {
			if at, flying := lands[q.ID]; !flying {
				lands[q.ID] = float64(now) + median*math.Exp(sigma*random.NormFloat64())
			} else if at > float64(now) {
				busy++
			} else if err := run.Tell(q.ID, []float64{(q.Theta[0]-1)*(q.Theta[0]-1) + random.NormFloat64()}); err != nil {
				t.Fatal(err)
			}
		}
	}
	if share := float64(busy) / (width * seconds); share < 0.75 {
		t.Errorf("%.0f%% of the slots are busy", 100*share)
	}
}
