package problems

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sastop/sastop/internal/timetable"
	"github.com/sastop/sastop/sastop"
)

// firstFreshSeed is past every seed that a run can use.
const firstFreshSeed = 1 << 31

// days is how many days to simulate for about that many flights in all. A long
// schedule needs few, since it averages over its own flights.
func (n *network) days(flights int) int { return min(max(flights/len(n.flights), 5), 500) }

// mean averages the delays over the first days of the fresh seeds.
func (n *network) mean(holds []float64, days int) delays {
	var sum delays
	for i := range int64(days) {
		d, _ := n.simulate(holds, firstFreshSeed+i)
		sum = delays{sum.gate + d.gate, sum.ground + d.ground, sum.air + d.air}
	}
	return delays{sum.gate / float64(days), sum.ground / float64(days), sum.air / float64(days)}
}

func (n *network) table(start, holds []float64) sastop.Table {
	days := n.days(500 * usualFlights)
	before, after := n.mean(start, days), n.mean(holds, days)
	spacing, rationed := n.bestRationing(days)
	note := fmt.Sprintf("Ration by schedule at its best slot spacing, %.2f minutes, has a weighted delay of %.1f on the same days. ", spacing, rationed)
	if n.options.Schedule == nil {
		note += fmt.Sprintf("The schedule of %d flights is generated, and its airports are invented. ", len(n.flights))
	}
	return sastop.Table{
		Title: fmt.Sprintf("Delay in minutes, mean of %d days on fresh seeds", days),
		Rows: []sastop.Row{
			{Name: "Gate", Before: before.gate, After: after.gate},
			{Name: "Ground", Before: before.ground, After: after.ground},
			{Name: "Air", Before: before.air, After: after.air},
			{Name: "Total", Before: before.gate + before.ground + before.air, After: after.gate + after.ground + after.air},
			{Name: "Weighted", Before: before.weighted(), After: after.weighted()},
		},
		Note: note + "This is a simple queueing model, not SIMMOD, so its savings cannot be compared with Hutchison and Spall's.",
	}
}

// bestRationing finds the slot spacing at which ration by schedule does best:
// on a grid from 0 to 1.5 runway separations, then by halving the step.
func (n *network) bestRationing(days int) (spacing, loss float64) {
	arrivals := n.scheduledArrivals()
	loss = math.Inf(1)
	try := func(s float64) {
		if l := n.mean(n.ration(arrivals, s), days).weighted(); l < loss {
			spacing, loss = s, l
		}
	}
	step := n.options.ArrivalSeparation / 4
	for i := range 7 {
		try(float64(i) * step)
	}
	for range 6 {
		step /= 2
		centre := spacing
		try(max(centre-step, 0))
		try(centre + step)
	}
	return spacing, loss
}

func (l leg) arrival() int64 { return l.departure + l.flying }

// scheduledArrivals lists each airport's flights in the order that the schedule has them land.
func (n *network) scheduledArrivals() [][]int64 {
	runways := n.runways(func(f timetable.Flight) string { return f.Destination })
	for _, r := range runways {
		slices.SortStableFunc(r, func(i, j int64) int { return cmp.Compare(n.legs[i].arrival(), n.legs[j].arrival()) })
	}
	return runways
}

// ration returns the holds of ration by schedule, the rule used in practice:
// flights get landing slots in scheduled order, and wait for them at the gate.
func (n *network) ration(arrivals [][]int64, spacing float64) []float64 {
	holds := make([]float64, len(n.flights))
	for _, runway := range arrivals {
		var free int64
		for _, i := range runway {
			slot := max(n.legs[i].arrival(), free)
			holds[i] = min(float64(slot-n.legs[i].arrival())/ticksPerMinute, usualMaxHold)
			free = slot + ticks(spacing)
		}
	}
	return holds
}
