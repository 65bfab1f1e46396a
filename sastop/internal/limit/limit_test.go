package limit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/sastop/internal/method"
)

func TestParse(t *testing.T) {
	got, err := Parse([]string{"level>=0.8", " 3 >= mean wait ", "−1 ≤ é.x-1 ≤ 1e3"})
	if want := "[level >= 0.8 mean wait <= 3 é.x-1 >= -1 é.x-1 <= 1000]"; err != nil || fmt.Sprint(got) != want {
		t.Errorf("got %v, %v; want %s", got, err, want)
	}
	for _, text := range []string{"", "<=", "1 <= 2", "a <= b", "a <= NaN", "a <= 1e999", "a != 1", "a <= 1 <=", "a <<= 1"} {
		if got, err := Parse([]string{text}); err == nil {
			t.Errorf("%q is read as %v", text, got)
		}
	}
}

func TestASampleHasItsValuesMoments(t *testing.T) {
	values := []float64{3, -1, 4, 1, 50, 9, 2}
	var s Sample
	for _, v := range values {
		s.add(v)
	}
	got, want := []float64{s.Mean, s.Squares / 7, s.Cubes / 7}, []float64{stat.Mean(values, nil), stat.Moment(2, values, nil), stat.Moment(3, values, nil)}
	if fmt.Sprintf("%.10g", got) != fmt.Sprintf("%.10g", want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNoCrashInSoManySeedsHasItsClosedForm(t *testing.T) {
	for _, l := range []Limit{{Value: 0.1, Sign: 1}, {Value: 0.9, Sign: -1}} {
		s := Sample{Count: 30, Mean: -0.1}
		if got, want := s.upper(l, 0.05), 1-math.Pow(0.05, 1.0/30)-0.1; math.Abs(got-want) > 1e-9 {
			t.Errorf("%v: the excess is at most %g, want %g", l, got, want)
		}
	}
}

// check runs all trials on outputs whose mean is what a model asks for, plus its error.
func check(l Limit, seeds int64, offset func(c *Check) float64, draw func(excess float64) float64) *Check {
	c, limits := &Check{Risk: 0.1, Seeds: seeds}, []Limit{l}
	for seeds := c.Share(); seeds > 0; seeds = c.Share() {
		change := offset(c)
		for c.Begin(method.Solution{Changes: []float64{change}}, seeds); c.Last().Measured < seeds; {
			c.Last().Add(limits, []float64{draw(change)}, []float64{1})
		}
	}
	return c
}

// Every trial's point breaks the limit by a hair, which is the worst that a model can do.
func TestACheckPassesABrokenLimitWithinItsRisk(t *testing.T) {
	const checks = 2000
	random := rand.New(rand.NewPCG(1, 2))
	for name, draw := range map[string]func(float64) float64{
		"normal":    func(float64) float64 { return random.NormFloat64() },
		"skewed":    func(float64) float64 { return random.ExpFloat64() - 1 },
		"yes or no": func(float64) float64 { return math.Floor(0.2+random.Float64()) - 0.2 },
	} {
		l, passes := Limit{Value: 0.2, Sign: 1}, 0.0
		for range checks {
			if _, passed := check(l, 200, func(*Check) float64 { return 0 }, draw).Best([]Limit{l}); passed {
				passes++
			}
		}
		if share := passes / checks; share > 0.1+3*math.Sqrt(0.1*0.9/checks) || share < 0.03 {
			t.Errorf("%s: %.3f pass, want nearly 0.1", name, share)
		}
	}
}

// The first point breaks the limit by one standard deviation, and the model's slope is a fifth too steep.
func TestACheckFindsAPointNearTheLimit(t *testing.T) {
	const checks, seeds = 500, 600
	random, limits := rand.New(rand.NewPCG(3, 4)), []Limit{{Value: 5, Sign: 1}}
	var found, slack, uncovered float64
	for range checks {
		c := check(limits[0], seeds, func(c *Check) float64 {
			if c.Trials == nil {
				return 0
			}
			return -c.Aim(limits, c.Share())[0]
		}, func(change float64) float64 { return 1 + 0.8*change + random.NormFloat64() })
		for k := range c.Trials {
			c.Trials[k].Solution.Cost = -c.Trials[k].Solution.Changes[0]
		}
		if best, passed := c.Best(limits); passed {
			own := -1 - 0.8*c.Trials[best].Solution.Changes[0]
			if found, slack = found+1, slack+own; own > c.Slack(best) {
				uncovered++
			}
		}
	}
	// One trial of all the seeds, at a point that was known to be just right, would leave about 0.1.
	if found < 0.97*checks || slack/found > 0.3 || uncovered > 0.1*checks {
		t.Errorf("%g of %d found, with a mean slack of %.2f, of which %g are above their bound", found, checks, slack/found, uncovered)
	}
}
