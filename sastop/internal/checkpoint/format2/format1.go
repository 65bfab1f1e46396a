package format2

import (
	"bytes"
	"encoding/gob"
	"time"

	"github.com/sastop/sastop/sastop/internal/checkpoint/format2/search"
)

// format1 is the part of that format's state which carries over. Gob skips the rest.
//
// Every run of format 1 was a recursion, so it is read as one: Textbook if its step
// was given, and otherwise Adaptive. Its estimate, counts, trace and ending stay as
// they are. Its evidence for a claim does not carry over, and is gathered anew.
type format1 struct {
	Spec           []byte
	K, Evaluations int64
	Elapsed        time.Duration
	Theta          []float64
	Round          Round
	Tuning         struct {
		Unit                 []float64
		Size, Level, Damping float64
	}
	Calibration struct {
		Count int
		Open  []int
	}
	Guard struct {
		Skipped int64
		First   float64
	}
	Average struct {
		Mean, Sum     []float64
		Length, Count float64
		Skip          int64
	}
	Trail   Trail
	Local   *struct{ Probes struct{ Owed int } }
	Verdict verdict1
	Due     bool
	Ending  *struct {
		Reason        string
		Verdict       verdict1
		Size          int
		Round         Round
		Hurried, Done bool
	}
	Retired  int64
	Multiple float64
}

type verdict1 struct {
	Bound              float64
	Theta, Uncertainty []float64
	Note               string
	Needed             float64
	Evaluations        int64
}

func (v verdict1) look() Look {
	return Look{Verdict{Bound: v.Bound, Uncertainty: v.Uncertainty, Needed: v.Needed}, v.Theta, v.Evaluations, v.Note}
}

func decodeFormat1(data []byte, read func(packed []byte) (Spec, error)) (*State, error) {
	var old format1
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&old); err != nil {
		return nil, err
	}
	spec, err := read(old.Spec)
	if err != nil {
		return nil, err
	}
	setting := spec.search()
	s := &State{
		Spec: old.Spec, Evaluations: old.Evaluations, Counted: old.K * int64(setting.Cost()), Retired: old.Retired, Elapsed: old.Elapsed,
		Search: old.search(spec), Failures: Failures{NotFinite: old.Guard.Skipped}, Trail: old.Trail,
		Look: old.Verdict.look(), Due: old.Due, Stale: old.Due && old.Verdict.Evaluations != old.Evaluations, Multiple: old.Multiple,
	}
	if old.sameRound(spec) && old.Ending == nil {
		s.Round = old.Round
	} else {
		const widestRound = 1 << 12 // so that no answer to the old round is taken for one to the new
		s.Retired += widestRound
	}
	if e := old.Ending; e != nil {
		e.Size = max(e.Size, 0)
		s.Ending = &Ending{Reason: e.Reason, Look: e.Verdict.look(), Size: e.Size, Round: e.Round, Hurried: e.Hurried, Done: e.Done, Warnings: old.warnings()}
	} else if s.Round.Count == 0 {
		s.Unused = int64(old.Round.Count)
	}
	return s, s.bind(setting)
}

// sameRound reports whether the round under way is an iteration that Textbook would make too.
func (old *format1) sameRound(spec Spec) bool {
	s := spec.Setting
	if s.Gains.Step == 0 || old.Calibration.Open != nil || old.Local != nil && old.Local.Probes.Owed > 0 {
		return false
	}
	return s.Gradient || s.Gains.Perturbation != 0 && (!spec.Modelled || spec.Dispersed) // distance varied the perturbation
}

// search returns one that holds the estimate. It is never concluded, since an ended run keeps no round.
func (old *format1) search(spec Spec) search.Search {
	a, t, given := old.Average, old.Tuning, spec.Setting.Gains.Step != 0
	it := search.Iterate{K: old.K, Theta: old.Theta, Average: search.Average{Mean: a.Mean, Length: a.Length, Sum: a.Sum, Count: a.Count * float64(a.Skip+1)}}
	for i := range it.Average.Sum {
		it.Average.Sum[i] *= float64(a.Skip + 1)
	}
	if given {
		return search.Search{Textbook: &search.Textbook{Iterate: it, First: old.Guard.First}}
	}
	if x := old.Verdict.Theta; x != nil && !spec.Dispersed { // the rule had a better estimate than the average
		it.Theta, it.Average = x, search.Average{Mean: x, Sum: make([]float64, len(x))}
	}
	adaptive, length := &search.Adaptive{Iterate: it}, 1.0
	if t.Unit == nil {
		length = t.Size
	}
	if old.Calibration.Count > 0 {
		adaptive.Gain = length * length * t.Damping / t.Level
	}
	return search.Search{Adaptive: adaptive}
}

func (old *format1) warnings() []string {
	if old.K == 0 && old.Calibration.Open != nil {
		return []string{"The run ended during calibration, so the estimate is the start: raise the budget, or give gains."}
	}
	return nil
}
