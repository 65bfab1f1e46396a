package sastop

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/checkpoint"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// traceIsDue returns where the run stands if this round will bring a trace point, and otherwise nil.
func (r *Run) traceIsDue(round *checkpoint.Round) []float64 {
	if (r.s.Counted+int64(round.Size))/int64(r.setting.Cost()) < r.s.Trail.Next {
		return nil
	}
	return slices.Clone(r.standing())
}

// standing returns where the run stands: at the audit's estimate if it has one, and else where the search does.
func (r *Run) standing() []float64 {
	if x := r.s.Look.Theta; x != nil && !r.spec.givesGains() {
		return x
	}
	return r.method.Latest().Point
}

// verify keeps the point at which the trail's losses were measured, if they are surely the lowest yet.
func (r *Run) verify(x []float64) {
	const sure = 2 // standard errors
	t, best := &r.s.Trail, r.s.Verified
	highest := t.Loss + sure*t.Stderr
	if r.space.N <= checkpoint.MaxSpare && numeric.Finite(highest) && (best == nil || highest < best.Loss+sure*best.Stderr) {
		r.s.Verified = &checkpoint.Verified{Point: x, Loss: t.Loss, Stderr: t.Stderr}
	}
}

// extendTrail notes a round's loss, and adds a point if the run stood at before.
func (r *Run) extendTrail(loss float64, before []float64) {
	const spacing = 16 // a point for each sixteenth of growth
	t := &r.s.Trail
	if !math.IsNaN(loss) {
		if t.Count == 0 {
			t.Base = loss
		}
		t.Sum, t.Squares, t.Count = t.Sum+loss-t.Base, t.Squares+numeric.Square(loss-t.Base), t.Count+1
	}
	if before == nil {
		return
	}
	if t.Count > 0 {
		mean := t.Base + t.Sum/t.Count
		t.Stderr = math.Abs(mean - t.Loss) // all there is to go by with one round
		if t.Count > 1 {
			t.Stderr = math.Sqrt(max(t.Squares-numeric.Square(t.Sum)/t.Count, 0) / (t.Count - 1) / t.Count)
		}
		t.Loss, t.Sum, t.Squares, t.Count = mean, 0, 0, 0
		r.verify(before)
	}
	point := checkpoint.TracePoint{
		Iteration:   r.iterations(),
		Evaluations: r.s.Evaluations,
		Loss:        float32(r.sign * t.Loss),
		Step:        float32(floats.Distance(r.standing(), before, 2)),
		Bound:       float32(r.s.Look.Verdict.Bound),
	}
	if point.Loss == 0 {
		point.Loss = 0 // and not −0, which a checkpoint would not keep
	}
	r.space.Expand(r.theta, r.standing(), nil)
	for _, index := range r.traced() {
		point.Theta = append(point.Theta, r.theta[index])
	}
	if len(t.Points) >= checkpoint.MaxTracePoints {
		t.Points = slices.Delete(t.Points, densest(t.Points), densest(t.Points)+1)
	}
	t.Points, t.Next = append(t.Points, point), point.Iteration+max(1, point.Iteration/spacing)
}

// densest returns the point whose neighbours are closest on a logarithmic axis.
func densest(points []checkpoint.TracePoint) int {
	best, least := 1, math.Inf(1)
	for i := 1; i < len(points)-1; i++ {
		if gap := float64(points[i+1].Iteration) / float64(points[i-1].Iteration); gap < least {
			best, least = i, gap
		}
	}
	return best
}

// traced returns the indices of the parameters that a trace point holds.
func (r *Run) traced() []int {
	indices := make([]int, min(r.space.N, checkpoint.MaxTraced))
	for j := range indices {
		indices[j] = r.space.Free[j*r.space.N/len(indices)]
	}
	return indices
}

// Trace returns the run's path so far.
func (r *Run) Trace() Trace {
	trace := Trace{Parameters: r.traced()}
	for _, point := range r.s.Trail.Points {
		trace.Points = append(trace.Points, TracePoint(point))
	}
	// A look follows its round's point, so the latest is not in the trace yet.
	if n := len(trace.Points); n > 0 {
		trace.Points[n-1].Bound = float32(r.latestLook().Verdict.Bound)
	}
	return trace
}
