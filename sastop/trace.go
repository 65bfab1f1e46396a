package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	maxTracePoints = 220
	maxTraced      = 12
)

// trail collects the trace.
type trail struct {
	Points []TracePoint
	Next   int64 // the iteration of the next point
	// The measured losses since the last point, less Base, which keeps their
	// squares accurate.
	Base, Sum, Squares, Count float64
	// The mean loss before the last point, and its standard error.
	Loss, Stderr float64
}

func (t *trail) add(loss float64) {
	if t.Count == 0 {
		t.Base = loss
	}
	t.Sum += loss - t.Base
	t.Squares += square(loss - t.Base)
	t.Count++
}

// addTracePoint follows a step whose start is in the scratch space.
func (r *Run) addTracePoint() {
	s, t := &r.s, &r.s.Trail
	k := s.K + 1
	if t.Count > 0 {
		mean := t.Base + t.Sum/t.Count
		t.Stderr = math.Abs(mean - t.Loss) // all there is to go by with one measurement
		if t.Count > 1 {
			t.Stderr = math.Sqrt(max(t.Squares-square(t.Sum)/t.Count, 0) / (t.Count - 1) / t.Count)
		}
		t.Loss, t.Sum, t.Squares, t.Count = mean, 0, 0, 0
	}
	point := TracePoint{
		Iteration:   k,
		Evaluations: s.Evaluations,
		Loss:        float32(r.sign * t.Loss),
		Step:        float32(floats.Distance(s.Theta, r.scratch.before, 2)),
		Bound:       float32(s.Verdict.Bound),
		Theta:       make([]float64, min(r.space.n, maxTraced)),
	}
	for j := range point.Theta {
		point.Theta[j] = s.Theta[r.traced(j)]
	}
	if len(t.Points) == maxTracePoints {
		t.Points = slices.Delete(t.Points, densest(t.Points), densest(t.Points)+1)
	}
	t.Points = append(t.Points, point)
	t.Next = k + max(1, k/16)
}

// densest returns the point whose neighbours are closest on a logarithmic axis.
func densest(points []TracePoint) int {
	best, least := 1, math.Inf(1)
	for i := 1; i < len(points)-1; i++ {
		if gap := float64(points[i+1].Iteration) / float64(points[i-1].Iteration); gap < least {
			best, least = i, gap
		}
	}
	return best
}

// traced returns the coordinate that a trace point's Theta[j] holds.
func (r *Run) traced(j int) int { return j * r.space.n / min(r.space.n, maxTraced) }

// Trace returns the run's path so far.
func (r *Run) Trace() Trace {
	trace := Trace{Points: slices.Clone(r.s.Trail.Points)}
	for j := range min(r.space.n, maxTraced) {
		trace.Parameters = append(trace.Parameters, r.space.free[r.traced(j)])
	}
	// A look follows its iteration's point, so the latest is not in the trace yet.
	if n := len(trace.Points); n > 0 {
		trace.Points[n-1].Bound = float32(r.verdict().Bound)
	}
	return trace
}
