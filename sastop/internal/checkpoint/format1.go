package checkpoint

import (
	"bytes"
	"encoding/gob"
	"math"
	"slices"
	"time"

	"github.com/sastop/sastop/sastop/internal/search"
	"github.com/sastop/sastop/sastop/internal/stop"
)

// format1 is the part of that format's state which carries over. Gob skips the rest.
//
// Every run of format 1 was a recursion, so it goes on as one: Textbook if its step
// was given, and otherwise Adaptive, from the gains that it had found. Its estimate,
// counts, trace and ending stay as they are. Its evidence for a claim does not carry
// over, and is gathered anew.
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
		Skipped       int64
		Recent, First float64
	}
	Average struct {
		Mean, Sum     []float64
		Length, Count float64
		End, Skip     int64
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
	return Look{stop.Verdict{Bound: v.Bound, Uncertainty: v.Uncertainty, Needed: v.Needed}, v.Theta, v.Evaluations, v.Note}
}

func decodeFormat1(data []byte, read specReader) (*State, error) {
	var old format1
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&old); err != nil {
		return nil, err
	}
	setting, err := read(old.Spec)
	if err != nil {
		return nil, err
	}
	s := &State{
		Spec: old.Spec, Evaluations: old.Evaluations, Counted: old.K * int64(setting.Cost()), Retired: old.Retired, Elapsed: old.Elapsed,
		Search: old.search(setting), Failures: Failures{NotFinite: old.Guard.Skipped}, Trail: old.Trail,
		Look: old.Verdict.look(), Due: old.Due, Stale: old.Due && old.Verdict.Evaluations != old.Evaluations, Multiple: old.Multiple,
	}
	if old.sameRound(setting) && old.Ending == nil {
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
func (old *format1) sameRound(s *search.Setting) bool {
	if s.Gains.Step == 0 || old.Calibration.Open != nil || old.Local != nil && old.Local.Probes.Owed > 0 {
		return false
	}
	return s.Gradient || s.Gains.Perturbation != 0 && (!s.Modelled || s.Dispersed) // distance varied the perturbation
}

func (old *format1) search(s *search.Setting) search.Search {
	a, t := old.Average, old.Tuning
	it := search.Iterate{K: old.K, Theta: old.Theta, Length: 1, Average: search.Average{Mean: a.Mean, Length: a.Length, Sum: slices.Clone(a.Sum), End: a.End, Skip: a.Skip}}
	// The open block keeps its part in the estimate, but its path was in another metric, so no rule may use it.
	it.Average.Count, it.Average.Path = a.Count*float64(a.Skip+1), math.Inf(1)
	for i := range it.Average.Sum {
		it.Average.Sum[i] *= float64(a.Skip + 1)
	}
	if x := old.Verdict.Theta; x != nil && !s.Dispersed && s.Gains.Step == 0 { // the rule had a better estimate than the average
		it.Theta, it.Average = slices.Clone(x), search.Average{Mean: slices.Clone(x), Length: float64(old.K), Sum: make([]float64, len(x)), End: 2 * old.K, Skip: a.Skip}
	}
	if s.Dispersed && s.Known.Noise == nil {
		it.Noise = search.NewProducts(s.Space.N)
	}
	if it.Units = t.Unit; t.Unit == nil {
		it.Length = t.Size
	}
	migrated := search.Search{Iterated: old.Evaluations, WantSurvey: s.Modelled}
	if s.Gains.Step != 0 {
		migrated.Textbook = &search.Textbook{Iterate: it, First: old.Guard.First}
	} else if migrated.Adaptive = (&search.Adaptive{Iterate: it, Narrowed: old.K}); old.Calibration.Count > 0 {
		migrated.Adaptive.Gain, migrated.Adaptive.Recent = it.Length*it.Length*t.Damping/t.Level, old.Guard.Recent
	}
	return migrated
}

func (old *format1) warnings() []string {
	if old.K == 0 && old.Calibration.Open != nil {
		return []string{"The run ended during calibration, so the estimate is the start: raise the budget, or give gains."}
	}
	return nil
}
