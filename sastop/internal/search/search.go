package search

import (
	"bytes"
	"encoding/gob"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/surrogate"
)

const (
	// maxNewton is the most coordinates for which a model pays from the start.
	maxNewton = 30
	// MaxModelled is the most for which one fits in a checkpoint.
	MaxModelled = 100
)

// Search is the method that suits a spec.
//
//	a step is given                          Textbook
//	a perturbation is, or n is above 30      Adaptive
//	otherwise                                Newton, after an Opening if the setting opens; Adaptive if those drown in noise
//
// Where the caller needs a model, Adaptive hands over to Newton once it has taken
// as many measurements as a model will. Gains that the user gave stay in force, so
// there Newton only surveys, in turns with the iterations.
type Search struct {
	Textbook *Textbook
	Adaptive *Adaptive
	Opening  *Opening
	Newton   *Newton

	Iterated   int64 // measurements of Textbook or Adaptive
	HandOver   int64 // the count of those at which Newton takes over, or 0
	Drowned    bool  // Adaptive has taken over from a model
	WantSurvey bool
	Surveying  bool // the round under way is the survey's

	setting *Setting
}

// New starts a search.
func New(s *Setting) Search {
	x, n := s.Space.Start(), s.Space.N
	search := Search{WantSurvey: s.Modelled && (s.Known.Hessian == nil || !s.Dispersed)}
	switch given := s.Gains.Perturbation != 0 && !s.Gradient; {
	case s.Gains.Step != 0:
		search.Textbook = &Textbook{Iterate: newIterate(x)}
	case given || n > maxNewton:
		if search.Adaptive = newAdaptive(s, x); !given {
			search.HandOver, search.WantSurvey = s.handOver(), false
		}
	case s.opens():
		search.Opening = newOpening(s)
	default:
		search.Newton = newNewton(s, x, 0)
	}
	if it := search.Iterate(); it != nil && s.Dispersed && s.Known.Noise == nil && search.HandOver == 0 {
		it.Noise = NewProducts(s.Space.N)
	}
	search.Bind(s)
	return search
}

// Bind readies a stored search.
func (s *Search) Bind(setting *Setting) {
	s.setting = setting
	if s.Textbook != nil {
		s.Textbook.Bind(setting)
	}
	if s.Adaptive != nil {
		s.Adaptive.Bind(setting)
	}
	if s.Opening != nil {
		s.Opening.Bind(setting)
	}
	if s.Newton != nil {
		s.Newton.Bind(setting)
	}
}

// Clone returns a copy that shares no state.
func (s *Search) Clone() *Search {
	var stored bytes.Buffer
	var clone Search
	if err := gob.NewEncoder(&stored).Encode(s); err != nil {
		panic(err) // the types are fixed, and all encode
	}
	if err := gob.NewDecoder(&stored).Decode(&clone); err != nil {
		panic(err)
	}
	clone.Bind(s.setting)
	return &clone
}

// Iterate returns the recursion, or nil if a model is the search.
func (s *Search) Iterate() *Iterate {
	switch {
	case s.Textbook != nil:
		return &s.Textbook.Iterate
	case s.Adaptive != nil:
		return &s.Adaptive.Iterate
	}
	return nil
}

// Steps returns the recursion's first step for each coordinate, and how the steps fall.
func (s *Search) Steps() ([]float64, surrogate.Decay) {
	if s.Textbook != nil {
		return s.Textbook.Steps()
	}
	return s.Adaptive.Steps()
}

// Leader returns the method that holds the estimate.
func (s *Search) Leader() Method {
	switch {
	case s.Textbook != nil:
		return s.Textbook
	case s.Adaptive != nil:
		return s.Adaptive
	case s.Opening != nil:
		return s.Opening
	}
	return s.Newton
}

// Changed reports whether any answer has differed from those it was compared with.
func (s *Search) Changed() bool {
	switch {
	case s.Textbook != nil:
		return s.Textbook.First != 0
	case s.Adaptive != nil:
		return s.Adaptive.Gain != 0
	case s.Opening != nil:
		return s.Opening.Rounds > 0 // it hands over at once if nothing changes
	}
	return s.Newton.History.Changed
}

// Current returns the method whose round is under way.
func (s *Search) Current() Method {
	if s.Surveying {
		return s.Newton
	}
	return s.Leader()
}

// Absorb completes the current round. It reports whether a stage or a block has ended with it.
func (s *Search) Absorb(answers []float64) (news bool, err error) {
	method, before := s.Current(), s.milestone()
	size := int64(method.Size())
	if err := method.Absorb(answers); err != nil {
		return false, err
	}
	news = s.milestone() != before
	if s.Iterate() == nil {
		switch o := s.Opening; {
		case o != nil && o.drowned, o == nil && s.Newton.drowned:
			*s = Search{Adaptive: newAdaptive(s.setting, method.Estimate()), HandOver: s.setting.handOver(), Drowned: true, setting: s.setting}
		case o != nil && o.over:
			s.Opening, s.Newton = nil, o.handOver()
		}
		return news, nil
	}
	if !s.Surveying {
		s.Iterated += size
	}
	if news && s.handsOver() {
		*s = Search{Newton: newNewton(s.setting, method.Estimate(), s.Iterated), setting: s.setting}
		return true, nil
	}
	s.Surveying = s.WantSurvey && s.surveyIsDue()
	return news, nil
}

// handOver returns the fewest measurements after which a model takes over from Adaptive, or 0 for never.
func (s *Setting) handOver() int64 {
	if !s.Modelled {
		return 0
	}
	return int64(4 * s.Space.N * s.Space.N / s.Width()) // two sweeps of all pairs of axes
}

const (
	// restingShift is how little each coordinate of the average moves from block to block, in perturbations, once it has arrived.
	restingShift = 0.1
	// drownedShift is the same for all of them together, amid so much noise that a model drowned. With fewer
	// measurements than that takes, a model would not see its curvature, and its estimate would be worse than the average.
	drownedShift = 0.022
)

// handsOver reports whether the average has arrived, or has had its time. One that wanders
// along a flat direction never arrives.
func (s *Search) handsOver() bool {
	const longestWait, drownedWait = 200, 1000 // times HandOver
	if s.HandOver == 0 || s.Iterated < s.HandOver {
		return false
	}
	it := s.Iterate()
	shift := func(back int) float64 { return it.Stretches[len(it.Stretches)-back].Shift }
	if s.Drowned {
		return s.Iterated > drownedWait*s.HandOver || len(it.Stretches) > 3 && max(shift(1), shift(2)) < numeric.Square(drownedShift*it.Length)
	}
	return s.Iterated > longestWait*s.HandOver || len(it.Stretches) > 0 && shift(1) < restingShift*restingShift*float64(s.setting.Space.N)
}

func (s *Search) milestone() (count int64) {
	if it := s.Iterate(); it != nil {
		count = it.Average.End
	}
	if s.Opening != nil {
		count += s.Opening.Rounds
	}
	if s.Newton != nil {
		count += s.Newton.Stages
	}
	return count
}

// surveyIsDue gives the survey as many measurements as the iterations, once those have left the start.
func (s *Search) surveyIsDue() bool {
	if s.Iterate().K < int64(24+4*s.setting.Space.N) || s.Newton != nil && s.Newton.Measured+int64(s.Newton.Size()) > s.Iterated {
		return false
	}
	tether := s.Leader().Estimate()
	if s.Newton == nil {
		s.Newton = newNewton(s.setting, tether, 0)
	}
	s.Newton.Tether = tether
	return true
}
