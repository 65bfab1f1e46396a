package problems

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/internal/timetable"
	"github.com/sastop/sastop/sastop"
)

const (
	usualFlights = 84
	usualMaxHold = 60 // minutes
)

type airlineOptions struct {
	Schedule            []json.RawMessage `json:"schedule"`
	Flights             *int              `json:"flights"`
	DepartureSeparation float64           `json:"departure_separation"`
	ArrivalSeparation   float64           `json:"arrival_separation"`
	Pushback            float64           `json:"pushback"`
	FlyingNoise         float64           `json:"flying_noise"`
}

func airline(spec sastop.Spec) (sastop.Objective, error) {
	options, err := readAirlineOptions(spec.Options)
	if err != nil {
		return sastop.Objective{}, err
	}
	flights, err := options.flights()
	if err != nil {
		return sastop.Objective{}, err
	}
	n := newNetwork(flights, options)
	objective, err := fit(sastop.Objective{Loss: n.loss, Table: n.table, Defaults: n.defaults()}, spec)
	if err != nil {
		return sastop.Objective{}, err
	}
	return objective, checkHolds(spec.Parameters, flights)
}

func readAirlineOptions(data []byte) (airlineOptions, error) {
	o := airlineOptions{DepartureSeparation: 1, ArrivalSeparation: 4, Pushback: 2, FlyingNoise: 0.03}
	if err := strict.Decode(data, "options", &o); err != nil {
		return o, err
	}
	for _, option := range []struct {
		name        string
		value, most float64
	}{
		{"departure_separation", o.DepartureSeparation, 60},
		{"arrival_separation", o.ArrivalSeparation, 60},
		{"pushback", o.Pushback, 60},
		{"flying_noise", o.FlyingNoise, 0.25}, // so that no flying time is negative
	} {
		if option.value < 0 || option.value > option.most {
			return o, fmt.Errorf("options.%s: wanted 0 to %g, got %g", option.name, option.most, option.value)
		}
	}
	return o, nil
}

func (o airlineOptions) flights() ([]timetable.Flight, error) {
	if o.Schedule == nil {
		count := valueOr(o.Flights, usualFlights)
		if count < 1 || count > timetable.MaxFlights {
			return nil, fmt.Errorf("options.flights: wanted 1 to %d, got %d", timetable.MaxFlights, count)
		}
		return generate(count), nil
	}
	if o.Flights != nil {
		return nil, errors.New("options: flights generates a schedule, and schedule gives one; keep only one of them")
	}
	if len(o.Schedule) == 0 {
		return nil, errors.New("options.schedule: is empty; list some flights, or leave it out for the generated ones")
	}
	return decodeSchedule(o.Schedule)
}

func decodeSchedule(rows []json.RawMessage) ([]timetable.Flight, error) {
	if len(rows) > timetable.MaxFlights {
		return nil, fmt.Errorf("options.schedule: wanted at most %d flights, got %d", timetable.MaxFlights, len(rows))
	}
	place := func(i int) string { return fmt.Sprintf("options.schedule[%d]", i) }
	flights := make([]timetable.Flight, len(rows))
	for i, row := range rows {
		if err := strict.Decode(row, "", &flights[i]); err != nil {
			// The name may come after the fault. Failing that, the index has to do.
			var named struct{ Flight string }
			if json.Unmarshal(row, &named) != nil || named.Flight == "" {
				return nil, fmt.Errorf("%s: %w", place(i), err)
			}
			return nil, fmt.Errorf("%s (flight %.64q): %w", place(i), named.Flight, err)
		}
	}
	return flights, timetable.Check(flights, place)
}

// checkHolds checks the parameters of a spec that lists its own, one for each flight.
func checkHolds(parameters []sastop.Parameter, flights []timetable.Flight) error {
	scheduled := make(map[string]bool, len(parameters))
	for _, f := range flights[:len(parameters)] {
		scheduled[f.Name] = true
	}
	for i, p := range parameters {
		if p.Name != flights[i].Name && scheduled[p.Name] {
			return fmt.Errorf("parameters[%d] (%q): flight %q comes here; list the holds in the schedule's order", i, p.Name, flights[i].Name)
		}
		low, high := valueOr(p.Min, -1), valueOr(p.Max, math.Inf(1))
		if p.Fixed {
			low, high = p.Start, p.Start
		}
		if low < 0 || high > longestHold {
			return fmt.Errorf("parameters[%d] (%q): a gate hold needs a min and a max between 0 and %d minutes", i, p.Name, longestHold)
		}
	}
	return nil
}

func (n *network) loss(_ context.Context, holds []float64, seed int64) (float64, error) {
	d, ok := n.simulate(holds, seed)
	if !ok {
		return 0, fmt.Errorf("wanted %d gate holds between 0 and %d minutes (%w)", len(n.flights), longestHold, sastop.ErrPermanent)
	}
	return d.weighted(), nil
}

func (n *network) defaults() sastop.Spec {
	parameters := make([]sastop.Parameter, len(n.flights))
	for i, f := range n.flights {
		parameters[i] = sastop.Parameter{Name: f.Name, Min: new(0.0), Max: new(float64(usualMaxHold))}
	}
	noHolds := n.mean(make([]float64, len(n.flights)), n.days(10_000))
	return sastop.Spec{
		Parameters: parameters,
		Method:     sastop.SPSA,
		Stop:       sastop.Stop{Rule: sastop.Improvement, Tolerance: toleranceFor(noHolds.weighted())},
		Budget:     sastop.Budget{Iterations: 1_000_000},
	}
}

// toleranceFor is 0.5% of the loss to two digits. A schedule that has no delay
// still needs a tolerance, and gets a hundredth of a minute.
func toleranceFor(loss float64) float64 {
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(0.005*loss, 'g', 2, 64), 64)
	if err != nil || rounded == 0 {
		return 0.01
	}
	return rounded
}
