package problems

import (
	"math"
	"sync"

	"github.com/sastop/sastop/internal/timetable"
)

// The simulation counts time in whole ticks. Its sums are then exact, and an
// event is one integer, its time above its flight's index: sorting events
// orders them by time, and ties by their place in the schedule.
const (
	ticksPerMinute = 1 << 24
	indexBits      = 14 // holds timetable.MaxFlights
	indexMask      = 1<<indexBits - 1
	longestHold    = 1440 // minutes
)

func ticks(minutes float64) int64 { return int64(minutes * ticksPerMinute) }

// delays are a day's totals over all flights, in minutes.
type delays struct{ gate, ground, air float64 }

// weighted is equation 13 of Hutchison and Spall.
func (d delays) weighted() float64 { return d.gate + 2.34*d.ground + 3.15*d.air }

// network is a schedule made ready for simulation.
type network struct {
	flights []timetable.Flight
	options airlineOptions
	legs    []leg
	// pushback holds the quantiles of the push-back time, in ticks.
	pushback [quantiles]int64
	scratch  sync.Pool // of *day
}

// leg is a flight's plan in ticks, with the deviation of its flying time.
type leg struct {
	departure, flying int64
	deviation         float64
}

// A random time is one of this many equally likely quantiles of its
// distribution, so that a draw costs one look-up.
const quantiles = 1 << 10

func level(i int) float64 { return (float64(i) + 0.5) / quantiles }

var normalQuantiles = sync.OnceValue(func() *[quantiles]float64 {
	var z [quantiles]float64
	for i := range z {
		z[i] = normalQuantile(level(i))
	}
	return &z
})

func newNetwork(flights []timetable.Flight, options airlineOptions) *network {
	n := &network{flights: flights, options: options, legs: make([]leg, len(flights))}
	for i, f := range flights {
		flying := ticks(float64(f.FlyingTime))
		n.legs[i] = leg{ticks(float64(f.Departure)), flying, options.FlyingNoise * float64(flying)}
	}
	for i := range n.pushback {
		n.pushback[i] = ticks(-options.Pushback * math.Log(level(i)))
	}
	n.scratch.New = func() any { return n.newDay() }
	return n
}

// day is the scratch space of one simulation. What it keeps from the last one
// saves time and never changes a result: the draws are those of its seed, and a
// runway's events only start out in their last order.
type day struct {
	seed int64
	// pushed and flying are each flight's draws: when it would be ready with no
	// hold, and how long it flies.
	pushed, flying []int64
	// due is when each flight wants the next runway.
	due                  []int64
	departures, arrivals [][]int64
	// spare and buckets are room for scatter.
	spare   []int64
	buckets []int32
}

func (n *network) newDay() *day {
	count := len(n.flights)
	d := &day{
		pushed: make([]int64, count), flying: make([]int64, count), due: make([]int64, count),
		spare: make([]int64, count), buckets: make([]int32, 2*count+1),
		departures: n.runways(func(f timetable.Flight) string { return f.Origin }),
		arrivals:   n.runways(func(f timetable.Flight) string { return f.Destination }),
	}
	n.draw(d, 0)
	return d
}

// runways groups the flights' indices by airport.
func (n *network) runways(airport func(timetable.Flight) string) [][]int64 {
	var runways [][]int64
	numbers := map[string]int{}
	for i, f := range n.flights {
		code := timetable.Airport(airport(f))
		if _, ok := numbers[code]; !ok {
			numbers[code] = len(runways)
			runways = append(runways, nil)
		}
		runways[numbers[code]] = append(runways[numbers[code]], int64(i))
	}
	return runways
}

func (n *network) draw(d *day, seed int64) {
	s, z := newStream(seed), normalQuantiles()
	pushed, flying := d.pushed[:len(n.legs)], d.flying[:len(n.legs)]
	for i, l := range n.legs {
		bits := s.Uint64()
		pushed[i] = l.departure + n.pushback[bits%quantiles]
		flying[i] = l.flying + int64(l.deviation*z[bits>>32%quantiles])
	}
	d.seed = seed
}

// simulate flies the day that the seed stands for. It reports false unless
// there is one hold for each flight, from 0 to longestHold.
func (n *network) simulate(holds []float64, seed int64) (delays, bool) {
	d := n.scratch.Get().(*day)
	defer n.scratch.Put(d)
	if d.seed != seed {
		n.draw(d, seed)
	}
	gate, ok := d.hold(holds)
	if !ok {
		return delays{}, false
	}
	var ground, air int64
	for _, events := range d.departures {
		d.queue(events)
		ground += d.takeOff(events, ticks(n.options.DepartureSeparation))
	}
	for _, events := range d.arrivals {
		d.queue(events)
		air += land(events, ticks(n.options.ArrivalSeparation))
	}
	return delays{float64(gate) / ticksPerMinute, float64(ground) / ticksPerMinute, float64(air) / ticksPerMinute}, true
}

func (d *day) hold(holds []float64) (gate int64, ok bool) {
	if len(holds) != len(d.due) {
		return 0, false
	}
	due, pushed := d.due, d.pushed[:len(holds)]
	for i, minutes := range holds {
		if !(minutes >= 0 && minutes <= longestHold) {
			return 0, false
		}
		gate += ticks(minutes)
		due[i] = pushed[i] + ticks(minutes)
	}
	return gate, true
}

// takeOff serves a sorted queue, makes each flight due at its destination, and
// returns the total wait.
func (d *day) takeOff(events []int64, separation int64) (wait int64) {
	due, flying := d.due, d.flying[:len(d.due)]
	var free int64
	for _, e := range events {
		i, ready := e&indexMask, e>>indexBits
		start := max(ready, free)
		wait += start - ready
		free = start + separation
		due[i] = start + flying[i]
	}
	return wait
}

// land serves a sorted queue and returns the total wait.
func land(events []int64, separation int64) (wait int64) {
	var free int64
	for _, e := range events {
		ready := e >> indexBits
		start := max(ready, free)
		wait += start - ready
		free = start + separation
	}
	return wait
}
