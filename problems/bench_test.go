package problems

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func BenchmarkMeasurement(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(All())) {
		b.Run(name, func(b *testing.B) {
			objective := build(b, name, "")
			measure, theta := measurer(b, objective), start(objective)
			b.ReportAllocs()
			for seed := int64(0); b.Loop(); seed++ {
				measure(theta, seed)
			}
		})
	}
}

// BenchmarkAirline measures as SPSA does: two points around good holds for each seed.
func BenchmarkAirline(b *testing.B) {
	for _, count := range []int{84, 840, 8400} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			n := testNetwork(b, generate(count), "")
			centre, s := n.ration(n.scheduledArrivals(), 3.8), newStream(1)
			points := make([][]float64, 61)
			for k := range points {
				for _, hold := range centre {
					points[k] = append(points[k], max(0, hold+float64(s.Uint64()%2*2)-1))
				}
			}
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				n.simulate(points[i%len(points)], int64(i/2))
			}
		})
	}
}

// BenchmarkAirlineCrowd has every flight leave at once, so that no order lasts.
func BenchmarkAirlineCrowd(b *testing.B) {
	for _, count := range []int{84, 840, 8400} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			flights := generate(count)
			for i := range flights {
				flights[i].Departure = 0
			}
			n, holds := testNetwork(b, flights, ""), make([]float64, count)
			for seed := int64(0); b.Loop(); seed++ {
				n.simulate(holds, seed)
			}
		})
	}
}

func BenchmarkAirlineSetUp(b *testing.B) {
	for _, count := range []int{84, 8400} {
		options := fmt.Sprintf(`{"flights": %d}`, count)
		var objective sastop.Objective
		b.Run(fmt.Sprint("build/", count), func(b *testing.B) {
			for b.Loop() {
				objective = build(b, "airline", options)
			}
		})
		b.Run(fmt.Sprint("table/", count), func(b *testing.B) {
			objective = build(b, "airline", options)
			for b.Loop() {
				objective.Table(start(objective), start(objective))
			}
		})
	}
}
