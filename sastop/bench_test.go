package sastop_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

// ratio times a and b in turns, and returns the ratio of their medians.
func ratio(bench *testing.B, a, b func()) (ratio float64, aTook time.Duration) {
	var took [2][]time.Duration
	for bench.Loop() {
		for range 5 {
			for i, f := range []func(){a, b} {
				began := time.Now()
				f()
				took[i] = append(took[i], time.Since(began))
			}
		}
	}
	middle := func(d []time.Duration) time.Duration { return slices.Sorted(slices.Values(d))[len(d)/2] }
	return float64(middle(took[0])) / float64(middle(took[1])), middle(took[0])
}

// trivial is a sum of squares whose minimum moves a little with the seed, so
// that no run comes to rest.
func trivial(theta []float64, seed int64) float64 {
	loss := theta[0] * float64(seed&7-3)
	for _, v := range theta {
		loss += v * v
	}
	return loss
}

// bareSPSA is the baseline: textbook SPSA with nothing else in it.
func bareSPSA(p, iterations int, loss func([]float64, int64) float64) {
	theta, delta, plus, minus := slices.Repeat([]float64{2}, p), make([]float64, p), make([]float64, p), make([]float64, p)
	random := rand.NewPCG(1, 2)
	for k := range iterations {
		a, c := 0.1/math.Pow(float64(k+1)+850, 0.602), 0.1/math.Pow(float64(k+1), 0.101)
		var bits uint64
		for i, x := range theta {
			if i%64 == 0 {
				bits = random.Uint64()
			}
			delta[i] = float64(int64(bits&1)*2 - 1)
			bits >>= 1
			plus[i], minus[i] = x+c*delta[i], x-c*delta[i]
		}
		seed := int64(random.Uint64() >> 33)
		step := a * (loss(plus, seed) - loss(minus, seed)) / (2 * c)
		for i, d := range delta {
			theta[i] -= step * d
		}
	}
}

// BenchmarkIteration times whole runs at p = 84, races and looks
// included, against as many iterations of the bare loop.
func BenchmarkIteration(b *testing.B) {
	const iterations = 2_000_000
	for _, rule := range []sastop.Rule{sastop.None, sastop.Improvement} {
		b.Run(string(rule), func(b *testing.B) {
			spec := parse(b, `{`+parameters(84)+`}`)
			spec.Stop, spec.Budget.Iterations = sastop.Stop{Rule: rule, Tolerance: 1e-9}, iterations
			times, took := ratio(b, func() {
				if result, err := sastop.Optimize(b.Context(), spec, sastop.Loss(trivial)); err != nil || result.Iterations != iterations {
					b.Fatal(result.Iterations, err)
				}
			}, func() { bareSPSA(84, iterations, trivial) })
			b.ReportMetric(float64(took)/iterations, "ns/op")
			b.ReportMetric(times, "x-bare-loop")
		})
	}
}

// BenchmarkRule times the same airline iterations with the rule and without.
func BenchmarkRule(b *testing.B) {
	run := func(stop string) func() {
		return func() {
			optimize(b, `{"problem": "airline", "budget": {"iterations": 300000}, "stop": `+stop+`}`, problems.All()["airline"])
		}
	}
	times, _ := ratio(b, run(`{"rule": "improvement", "tolerance": 1e-9}`), run(`{"rule": "none"}`))
	b.ReportMetric(100*(1-1/times), "%-of-run")
}

// BenchmarkParallel reports how much faster two at once are for an objective that computes for 2 ms.
func BenchmarkParallel(b *testing.B) {
	spin := func(steps int) (x float64) {
		for range steps {
			x = math.Sqrt(x + 2)
		}
		return x
	}
	began := time.Now()
	if spin(1e7) == 0 { // an unused result would be optimized away
		b.Fatal("nothing was computed")
	}
	steps := int(1e7 * float64(2*time.Millisecond) / float64(time.Since(began)))
	problem := sastop.Loss(func(theta []float64, seed int64) float64 { return bowl(theta, seed) + spin(steps) })
	run := func(parallel string) func() {
		return func() {
			optimize(b, `{`+plane+`, "budget": {"iterations": 200}, "measurement": {"parallel": `+parallel+`}}`, problem)
		}
	}
	times, took := ratio(b, run("1"), run("2"))
	b.ReportMetric(float64(took), "ns/op")
	b.ReportMetric(times, "speed-up")
}

// BenchmarkWidth reports how much faster sixteen at once are for an objective that waits 50 ms, at p = 6.
func BenchmarkWidth(b *testing.B) {
	problem := sastop.Loss(func(theta []float64, seed int64) float64 {
		time.Sleep(50 * time.Millisecond)
		return bowl(theta, seed)
	})
	took := func(parallel string) float64 {
		began := time.Now()
		optimize(b, `{`+parameters(6)+`, "budget": {"evaluations": 400}, "measurement": {"parallel": `+parallel+`}}`, problem)
		return float64(time.Since(began))
	}
	for b.Loop() {
		b.ReportMetric(took("1")/took("16"), "speed-up")
	}
}

// BenchmarkModel reports the time for each of 300,000 measurements of a trivial objective, where a model is fitted and judged.
func BenchmarkModel(b *testing.B) {
	const measurements = 300_000
	for _, p := range []int{2, 10, 30, 84} {
		b.Run(fmt.Sprint("p=", p), func(b *testing.B) {
			for b.Loop() {
				optimize(b, `{`+parameters(p)+`, "budget": {"evaluations": 300000}, "stop": {"tolerance": 1e-9}}`, sastop.Loss(trivial))
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N)/measurements, "µs/measurement")
		})
	}
}
