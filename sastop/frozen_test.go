package sastop_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

// endedSample is a checkpoint that release cb04b77 wrote, with what that release reports of it.
type endedSample struct {
	Theta       []float64       `json:"theta"`
	Evaluations int64           `json:"evaluations"`
	Iterations  int64           `json:"iterations"`
	Reason      sastop.Reason   `json:"reason"`
	TracePoints int             `json:"trace_points"`
	Checkpoint  json.RawMessage `json:"checkpoint"`
}

// sameEstimate is exact on amd64, where the samples were made. Other processors round differently.
func sameEstimate(got, want []float64) bool {
	return slices.EqualFunc(got, want, func(x, y float64) bool {
		return x == y || runtime.GOARCH != "amd64" && math.Abs(x-y) <= 1e-6*(1+math.Abs(y))
	})
}

// Format 2 does not store the estimate of such a run, so the frozen reader derives it.
// The samples stay as they are for good: a failure here is a fault in the reader or in what it imports.
func TestAFormat2RunThatEndedWithinARoundKeepsItsResult(t *testing.T) {
	paths, err := filepath.Glob("testdata/ended-within-round/*.json")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no samples: %v", err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".json"), func(t *testing.T) {
			text, err := os.ReadFile(path)
			check(t, err)
			var want endedSample
			check(t, json.Unmarshal(text, &want))
			stored, err := sastop.Resume(want.Checkpoint)
			check(t, err)
			rewritten, err := sastop.Resume(stored.Checkpoint())
			check(t, err)
			for form, run := range map[string]*sastop.Run{"as stored": stored, "written again": rewritten} {
				got := run.Result(sastop.Objective{})
				if !sameEstimate(got.Theta, want.Theta) {
					t.Errorf("%s: theta is %v, and was %v", form, got.Theta, want.Theta)
				}
				if got.Evaluations != want.Evaluations || got.Iterations != want.Iterations {
					t.Errorf("%s: %d evaluations and %d iterations, and had %d and %d", form, got.Evaluations, got.Iterations, want.Evaluations, want.Iterations)
				}
				if got.Reason != want.Reason {
					t.Errorf("%s: the reason is %s, and was %s", form, got.Reason, want.Reason)
				}
				if points := len(run.Trace().Points); points != want.TracePoints {
					t.Errorf("%s: the trace has %d points, and had %d", form, points, want.TracePoints)
				}
			}
		})
	}
}
