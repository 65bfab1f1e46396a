package job

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sastop/sastop/internal/circle"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// startFrom puts an earlier run's estimate in place of the spec's starts, by
// name, and returns an account of what it took.
func (j *Job) startFrom(estimate map[string]float64) (account string, err error) {
	parameters := j.Spec.Parameters
	if len(parameters) == 0 {
		// A spec that lists parameters no longer gets the problem's constraints and limits on them.
		defaults := j.objective.Defaults
		parameters = defaults.Parameters
		j.Spec.Constraints, j.Spec.Limits = slices.Concat(defaults.Constraints, j.Spec.Constraints), slices.Concat(defaults.Limits, j.Spec.Limits)
	}
	if len(parameters) == 0 {
		return "", protocol.AsBadSpec(errors.New("the spec has no parameters to take its starts: list them there"))
	}
	parameters, unused := slices.Clone(parameters), maps.Clone(estimate)
	names, wanted := make([]string, len(parameters)), make([]float64, len(parameters))
	for i := range parameters {
		p := &parameters[i]
		names[i], wanted[i] = cmp.Or(p.Name, fmt.Sprint("theta", i+1)), p.Start
		if old, known := estimate[names[i]]; known && !p.Fixed {
			wanted[i], p.Start = old, nearestAllowed(*p, old)
		}
		delete(unused, names[i])
	}
	dropped := slices.Sorted(maps.Keys(unused))
	if len(dropped) == len(estimate) {
		return "", protocol.AsBadSpec(fmt.Errorf("it has none of the spec's parameters: it names %s, and the spec names %s", list(dropped), list(names)))
	}
	j.Spec.Parameters = parameters
	nearest := j.Spec.NearestStart(wanted) // if there is none, starting the run tells why
	var taken, moved, constrained, added, fixed []string
	for i, name := range names {
		p := &parameters[i]
		change := func() string { return fmt.Sprintf("%s (was %.6g)", assignment(name, p.Start), wanted[i]) }
		switch _, known := estimate[name]; {
		case p.Fixed:
			fixed = append(fixed, assignment(name, p.Start))
		case nearest != nil && nearest[i] != p.Start:
			p.Start = nearest[i]
			constrained = append(constrained, change())
		case !known:
			added = append(added, assignment(name, p.Start))
		case p.Start != wanted[i]:
			moved = append(moved, change())
		default:
			taken = append(taken, assignment(name, p.Start))
		}
	}
	return section("Taken", taken) + section("Taken, and moved to the nearest value allowed", moved) +
		section("Moved to the nearest point that meets the constraints", constrained) +
		section("Not in the file, so as in the spec", added) + section("Fixed, so as in the spec", fixed) +
		section("Not in the spec, so dropped", dropped), nil
}

// nearestAllowed returns the value nearest to x that the parameter can have.
func nearestAllowed(p sastop.Parameter, x float64) float64 {
	low, high := math.Inf(-1), math.Inf(1)
	if p.Min != nil {
		low = *p.Min
	}
	if p.Max != nil {
		high = *p.Max
	}
	if p.Periodic && p.Min != nil && p.Max != nil && low < high {
		if p.Integer {
			x = math.Round(x)
		}
		x = circle.Wrap(x, low, high)
	}
	if p.Integer && math.Ceil(low) <= math.Floor(high) {
		x, low, high = math.Round(x), math.Ceil(low), math.Floor(high)
	}
	return max(low, min(x, high))
}

func assignment(name string, x float64) string { return fmt.Sprintf("%s = %.6g", name, x) }

func section(heading string, items []string) string {
	if len(items) == 0 {
		return ""
	}
	return "\n  " + heading + ": " + list(items)
}

// mostListed is the most items that a note shows. Tuned, to fit a screen.
const mostListed = 20

func list(items []string) string {
	if len(items) <= mostListed {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:mostListed], ", "), len(items)-mostListed)
}
