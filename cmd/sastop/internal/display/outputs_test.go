package display

import (
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func TestOutputsLimitsAndMissesAreShownAsText(t *testing.T) {
	result := sastop.Result{
		Reason:       sastop.BudgetExhausted,
		Outputs:      map[string]sastop.Mean{"level": {Mean: 0.824, Stderr: 0.011}, "\x1b[2Jwait": {Mean: 3}},
		StartOutputs: map[string]sastop.Mean{"level": {Mean: 0.239, Stderr: 0.058}},
		Limits:       []sastop.Limit{{Limit: "level >= 0.8", Met: true, Binding: true, Price: 63.2}, {Limit: "\x1b[2Jwait <= 2"}},
		// The first is within what four seeds allow, and the second within the noise of one run.
		Residuals: []sastop.Residual{{Mean: 9, Stderr: 2, Noise: 4}, {Mean: 5, Stderr: 0.6, Noise: 6}, {Mean: -2, Stderr: 0.1, Noise: 1}, {}},
	}
	var out strings.Builder
	if err := Result(&out, result, sastop.Spec{}); err != nil {
		t.Fatal(err)
	}
	text := strings.Join(strings.Fields(out.String()), " ")
	for _, want := range []string{"level 0.239 ± 0.058 0.824 ± 0.011", "level >= 0.8 holds, and binds 63", "wait <= 2 not shown to hold", "1 of 4", "run 3 -2"} {
		if !strings.Contains(text, want) || strings.Contains(text, "\x1b") {
			t.Errorf("%q lacks %q, or has an escape", text, want)
		}
	}
}
