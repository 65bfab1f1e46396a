package checkpoint

import (
	"github.com/sastop/sastop/sastop/internal/checkpoint/format2"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// fromFormat2 returns the first layer of an earlier state. Its estimate, counts, trace and ending stay as they are.
func fromFormat2(old *format2.State) *State {
	f, t := old.Failures, old.Trail
	s := &State{
		Spec: old.Spec, Evaluations: old.Evaluations, Counted: old.Counted, Unused: old.Unused, Elapsed: old.Elapsed,
		Rounds: []Round{roundOf(old.Round, old.Search.Current().Size())}, FirstID: old.Evaluations + old.Retired,
		Failures: Failures{NotFinite: f.NotFinite, Skipped: f.Skipped, Strikes: f.Strikes},
		Trail:    Trail{Next: t.Next, Base: t.Base, Sum: t.Sum, Squares: t.Squares, Count: t.Count, Loss: t.Loss, Stderr: t.Stderr},
		Look:     lookOf(old.Look), Due: old.Due, Stale: old.Stale, Multiple: old.Multiple,
	}
	s.Rounds[0].Audit = old.Search.Surveying
	for _, p := range t.Points {
		s.Trail.Points = append(s.Trail.Points, TracePoint(p))
	}
	if e := old.Ending; e != nil {
		s.Ending = &Ending{Reason: e.Reason, Look: lookOf(e.Look), Round: roundOf(e.Round, e.Size), Paired: e.Paired, Hurried: e.Hurried, Done: e.Done, Warnings: e.Warnings}
		if !old.Search.Changed() {
			s.Ending.Stall = method.Unchanging
		}
	}
	s.Origin = old.Origin()
	return s
}

func roundOf(r format2.Round, size int) Round {
	return Round{Size: size, Have: r.Have, Answers: r.Answers, Count: r.Count, Skipped: r.Skipped, Cause: r.Cause}
}

func lookOf(l format2.Look) Look {
	v := l.Verdict
	return Look{Theta: l.Theta, Evaluations: l.Evaluations, Note: l.Note, Verdict: stop.Verdict{
		Bound: v.Bound, Uncertainty: v.Uncertainty, Cause: stop.Cause(v.Cause), Along: v.Along, Open: v.Open, Reach: v.Reach,
		Seeds: v.Seeds, Needed: v.Needed, NextLook: v.NextLook,
	}}
}
