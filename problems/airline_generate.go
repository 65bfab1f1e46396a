package problems

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sastop/sastop/internal/timetable"
)

// The generated network. Its codes are invented.
var (
	airports      = [4]string{"XNO", "XEA", "XSO", "XWE"}
	flyingMinutes = [4][4]float64{
		{0, 55, 150, 95},
		{50, 0, 100, 140},
		{145, 105, 0, 60},
		{90, 135, 55, 0},
	}
)

// generate makes a schedule in waves of 84 flights, four hours apart. In a wave
// each airport expects 21 arrivals within about 33 minutes, more than twice what
// its runway takes. The width is set so that, with no holds, a wave has about
// the 1,925 minutes of air delay in Hutchison and Spall's Table I.
func generate(count int) []timetable.Flight {
	const firstArrival, wavePeriod, arrivalGap = 9 * 60, 4 * 60, 1.55
	s := newStream(0)
	flights := make([]timetable.Flight, count)
	for i := range flights {
		wave, to, turn := i/usualFlights, i%len(airports), i%usualFlights/len(airports)
		from := (to + 1 + turn%3) % len(airports)
		arrival := float64(firstArrival+wave*wavePeriod) + arrivalGap*(float64(turn)+s.uniform())
		flying := flyingMinutes[from][to] + math.Floor(10*s.uniform())
		flights[i] = timetable.Flight{
			Origin:      airports[from],
			Destination: airports[to],
			Departure:   timetable.Minutes(math.Round(arrival - flying)),
			FlyingTime:  timetable.Minutes(flying),
		}
	}
	slices.SortStableFunc(flights, func(a, b timetable.Flight) int { return cmp.Compare(a.Departure, b.Departure) })
	for i := range flights {
		flights[i].Name = fmt.Sprintf("F%02d", i+1)
	}
	return flights
}
