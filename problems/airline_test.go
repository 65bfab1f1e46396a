package problems

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sastop/sastop/internal/timetable"
	"github.com/sastop/sastop/sastop"
)

func testNetwork(t testing.TB, flights []timetable.Flight, options string) *network {
	t.Helper()
	o, err := readAirlineOptions([]byte(options))
	if err != nil {
		t.Fatal(err)
	}
	return newNetwork(flights, o)
}

// plainDay is the model as it is described: no ticks, tables or memory.
func plainDay(flights []timetable.Flight, o airlineOptions, holds []float64, seed int64) (d delays) {
	s := newStream(seed)
	times, flying := make([]float64, len(flights)), make([]float64, len(flights))
	for i, f := range flights {
		bits := s.Uint64()
		times[i] = float64(f.Departure) + holds[i] - o.Pushback*math.Log(level(int(bits%quantiles)))
		flying[i] = float64(f.FlyingTime) * (1 + o.FlyingNoise*normalQuantile(level(int(bits>>32%quantiles))))
		d.gate += holds[i]
	}
	serve := func(airport func(int) string, separation float64) (wait float64) {
		order, free := make([]int, len(flights)), map[string]float64{}
		for i := range order {
			order[i] = i
		}
		sort.SliceStable(order, func(a, b int) bool { return times[order[a]] < times[order[b]] })
		for _, i := range order {
			served := max(times[i], free[airport(i)])
			wait += served - times[i]
			times[i], free[airport(i)] = served+flying[i], served+separation
		}
		return wait
	}
	d.ground = serve(func(i int) string { return flights[i].Origin }, o.DepartureSeparation)
	d.air = serve(func(i int) string { return flights[i].Destination }, o.ArrivalSeparation)
	return d
}

func TestAirlineMatchesThePlainModelWhateverCameBefore(t *testing.T) {
	s := newStream(2)
	for _, count := range []int{1, 2, 19, 20, 21, 24, 28, 84, 1000} {
		for _, crowded := range []bool{false, true} {
			flights := generate(count)
			if crowded {
				for i := range flights {
					flights[i].Departure = 0
				}
			}
			n, holds := testNetwork(t, flights, ""), make([]float64, count)
			for trial := range 30 {
				for i := range holds {
					holds[i] = s.uniform() * float64(trial%3*30)
				}
				seed := int64(s.Uint64() % 4)
				got, _ := n.simulate(holds, seed)
				if fresh, _ := testNetwork(t, flights, "").simulate(holds, seed); got != fresh {
					t.Fatalf("%d flights: got %v after other days, and %v first", count, got, fresh)
				}
				want, rounding := plainDay(flights, n.options, holds, seed), 8*float64(count)/ticksPerMinute
				near(t, "gate", got.gate, want.gate, rounding)
				near(t, "ground", got.ground, want.ground, rounding)
				near(t, "air", got.air, want.air, rounding)
			}
		}
	}
}

func TestAirlineAtItsLimits(t *testing.T) {
	flights := generate(timetable.MaxFlights)
	for i := range flights {
		flights[i] = timetable.Flight{Origin: "A", Destination: "B", Departure: 100_000, FlyingTime: 1440}
	}
	n := testNetwork(t, flights, `{"departure_separation": 60, "arrival_separation": 60, "pushback": 0, "flying_noise": 0}`)
	got, _ := n.simulate(slices.Repeat([]float64{longestHold}, len(flights)), 1)
	if want := (delays{gate: longestHold * 10_000, ground: 60 * 10_000 * 9_999 / 2}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

const threeFlights = `{"pushback": 0, "flying_noise": 0, "schedule": [
	{"flight": "A1", "origin": "AAA", "destination": "CCC", "departure": "08:00", "flying_time": 60},
	{"flight": "A2", "origin": "aaa", "destination": "CCC", "departure": 480, "flying_time": "1:00"},
	{"flight": "B1", "origin": "BBB", "destination": "ccc ", "departure": "8:32 AM", "flying_time": 30}]}`

func TestThreeFlightsWorkedOut(t *testing.T) {
	objective := build(t, "airline", threeFlights)
	measure := measurer(t, objective)
	// A2 waits 1 to take off. They are due at 9:00, 9:01 and 9:02, and land at 9:00, 9:04 and 9:08.
	near(t, "no holds", measure([]float64{0, 0, 0}, 1), 2.34*1+3.15*(3+6), 1e-12)
	near(t, "holds that leave no queue", measure([]float64{0, 4, 6}, 2), 10, 1e-12)
	// A2 lands at 9:00, B1 waits 2 for 9:04, and A1, due at 9:05, waits 3.
	near(t, "A1 overtaken", measure([]float64{5, 0, 0}, 3), 5+3.15*(2+3), 1e-12)

	table := objective.Table([]float64{0, 0, 0}, []float64{0, 4, 6})
	want := []sastop.Row{{Name: "Gate", After: 10}, {Name: "Ground", Before: 1}, {Name: "Air", Before: 9},
		{Name: "Total", Before: 10, After: 10}, {Name: "Weighted", Before: delays{0, 1, 9}.weighted(), After: 10}}
	if !slices.Equal(table.Rows, want) {
		t.Errorf("got rows %v, want %v", table.Rows, want)
	}
	if !strings.Contains(table.Note, "4.00 minutes, has a weighted delay of 10.0") || strings.Contains(table.Note, "generated") {
		t.Errorf("got note %q", table.Note)
	}
	if p := objective.Defaults.Parameters[2]; p.Name != "B1" || p.Start != 0 || *p.Min != 0 || *p.Max != 60 {
		t.Errorf("got parameter %+v", p)
	}
}

func TestGeneratedScheduleHasThePapersSetting(t *testing.T) {
	objective := build(t, "airline", "")
	table := objective.Table(start(objective), start(objective))
	near(t, "flights", float64(len(start(objective))), 84, 0)
	near(t, "air delay", table.Rows[2].Before, 1925, 100)
	near(t, "ground delay", table.Rows[1].Before, 8, 12)
	if !strings.Contains(table.Note, "generated") || !strings.Contains(table.Note, "not SIMMOD") {
		t.Errorf("got note %q", table.Note)
	}
	for _, count := range []int{5, 84, 85, 840, timetable.MaxFlights} {
		if err := timetable.Check(generate(count), func(i int) string { return fmt.Sprint(i) }); err != nil {
			t.Error(err)
		}
		objective := build(t, "airline", fmt.Sprintf(`{"flights": %d}`, count))
		loss := stat.Mean(sample(t, objective, start(objective), 200), nil)
		near(t, "the tolerance's share", objective.Defaults.Stop.Tolerance/loss, 0.005, 0.0016)
	}
	near(t, "the tolerance with no delay", build(t, "airline", `{"flights": 1}`).Defaults.Stop.Tolerance, 0.01, 0)
}

func TestNoSpacingBeatsTheBest(t *testing.T) {
	n := testNetwork(t, generate(usualFlights), "")
	_, best := n.bestRationing(100)
	for spacing := 0.0; spacing < 8; spacing += 0.05 {
		if loss := n.mean(n.ration(n.scheduledArrivals(), spacing), 100).weighted(); loss < best-0.5 {
			t.Errorf("spacing %.2f gives %v, below the best, %v", spacing, loss, best)
		}
	}
}

func TestAirlineErrorsNameThePlace(t *testing.T) {
	edit := func(from, to string) string { return `"options": ` + strings.Replace(threeFlights, from, to, 1) }
	holds := func(first string) string {
		return edit("", "") + `, "parameters": [` + first + `, {"start": 3, "fixed": true}, {"start": 0, "min": 0, "max": 9}]`
	}
	for text, want := range map[string]string{
		edit(`"A2"`, `"A1"`):                                   `options.schedule[1] (flight "A1"): options.schedule[0] has the same flight`,
		edit(`"BBB"`, `"CCC"`):                                 `options.schedule[2] (flight "B1"): origin and destination are both "CCC"`,
		edit(`30}`, `-30}`):                                    `options.schedule[2] (flight "B1"): flying_time: wanted more than 0`,
		edit(`480`, `"8:75"`):                                  `options.schedule[1] (flight "A2"): departure: wanted hours and minutes`,
		edit(`"origin": "aaa",`, ``):                           `options.schedule[1] (flight "A2"): origin is missing`,
		edit(`"pushback": 0`, `"flights": 3`):                  "keep only one",
		edit(`"pushback": 0`, `"pushback": -1`):                "options.pushback: wanted 0 to 60",
		`"options": {"schedule": []}`:                          "options.schedule: is empty",
		`"options": {"schedule": "flights.csv"}`:               "options.schedule: wanted a list",
		`"options": {"flights": 0}`:                            "options.flights: wanted 1 to 10000",
		`"options": {"flights": 1e9}`:                          "options.flights: wanted 1 to 10000",
		holds(`{"start": 0}`):                                  "needs a min and a max",
		holds(`{"name": "B1", "start": 0, "min": 0, "max":9}`): `flight "A1" comes here`,
	} {
		var spec sastop.Spec
		if err := json.Unmarshal([]byte(`{"problem": "airline", `+text+`}`), &spec); err != nil {
			t.Fatal(err)
		}
		if _, err := All().Objective(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	objective := build(t, "airline", threeFlights)
	for _, holds := range [][]float64{{0, -1, 0}, {0, math.NaN(), 0}, {1e300, 0, 0}, {0, 0}} {
		if _, err := objective.Loss(t.Context(), holds, 1); !errors.Is(err, sastop.ErrPermanent) {
			t.Errorf("holds %v: got %v", holds, err)
		}
	}
}

func TestQueueSortsAnyOrder(t *testing.T) {
	s := newStream(3)
	for name, due := range map[string]func(i int) int64{
		"reversed": func(i int) int64 { return int64(1000 - i) },
		"tied":     func(i int) int64 { return int64(i % 3) },
		"random":   func(int) int64 { return int64(s.Uint64() >> 20) },
		"clumped":  func(int) int64 { return int64(s.Uint64() >> (20 + s.Uint64()%44)) },
	} {
		for count := 1; count < 300; count += 1 + count/8 {
			d := testNetwork(t, generate(count), "").newDay()
			events, want := make([]int64, count), make([]int64, count)
			for i := range events {
				d.due[i], events[i] = due(i), int64(i)
				want[i] = d.due[i]<<indexBits | int64(i)
			}
			slices.Sort(want)
			if d.queue(events); !slices.Equal(events, want) {
				t.Fatalf("%d %s events are out of order", count, name)
			}
		}
	}
}
