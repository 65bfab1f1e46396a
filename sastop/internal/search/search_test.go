package search

import (
	"math"
	"slices"
	"testing"

	"github.com/sastop/sastop/sastop/internal/ledger"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/search/region"
	"github.com/sastop/sastop/sastop/internal/space"
)

func settingOf(n int, gains method.Gains, gradient bool) *method.Setting {
	parameters := slices.Repeat([]space.Parameter{{Start: 3, Low: math.Inf(-1), High: math.Inf(1), Free: true}}, n)
	return &method.Setting{Space: space.New(parameters, nil), Common: true, Replications: 1, Gains: gains, Gradient: gradient}
}

func begin(s *method.Setting, l *ledger.Ledger) Search {
	return New(s, method.Origin{Estimate: s.Space.Start()}, l)
}

func (s *Search) name() string {
	switch s.Method() {
	case s.Textbook:
		return "textbook"
	case s.Adaptive:
		return "adaptive"
	}
	return "region"
}

func TestTheSpecChoosesTheMethod(t *testing.T) {
	cases := []struct {
		want    string
		setting *method.Setting
	}{
		{"region", settingOf(region.MaxParameters, method.Gains{}, false)},
		{"region", settingOf(2, method.Gains{Perturbation: 1}, true)},
		{"adaptive", settingOf(region.MaxParameters+1, method.Gains{}, false)},
		{"adaptive", settingOf(2, method.Gains{Perturbation: 1}, false)},
		{"textbook", settingOf(2, method.Gains{Step: 1}, false)},
	}
	for i, c := range cases {
		s := begin(c.setting, &ledger.Ledger{})
		if s.name() != c.want || (s.Recursion() == nil) != (c.want == "region") {
			t.Errorf("case %d has %s", i, s.name())
		}
		for k, other := range cases {
			if fresh := begin(c.setting, &ledger.Ledger{}); (i == k || other.want != c.want) && fresh.Bind(other.setting, &ledger.Ledger{}) != (i == k) {
				t.Errorf("case %d binds wrongly to case %d", i, k)
			}
		}
	}
}

func TestConcludingARoundUsesItsAnswersAndChangesNothing(t *testing.T) {
	l := &ledger.Ledger{}
	s := begin(settingOf(3, method.Gains{}, false), l)
	answers, x := make([]float64, s.Method().Plan()), make([]float64, 3)
	for i := range answers {
		s.Method().Point(0, i, x)
		answers[i] = x[0]*x[0] + x[1]*x[1] + x[2]*x[2]
	}
	answers[len(answers)-1], answers[len(answers)-2] = math.NaN(), math.NaN()
	if got := s.Concluded(l, answers); got[0] > 2.5 || got[2] != 3 {
		t.Errorf("it ends at %v", got)
	}
	if len(l.Frames) > 0 || len(s.Method().Out()) != 1 || s.Method().Estimate()[0] != 3 {
		t.Errorf("the search has become %+v", s.Region)
	}
}
