package activities

import (
	"testing"
	"time"

	"github.com/sastop/sastop/sastop"
)

func TestABatchUnderAWidthLastsForManyMeasurements(t *testing.T) {
	for _, c := range []struct {
		name            string
		width, parallel int
		evaluations     int64
		elapsed, want   time.Duration
	}{
		{"no width", 0, 64, 64, time.Minute, 0},
		{"nothing measured", 64, 0, 0, 0, 0},
		{"quick measurements", 64, 0, 64_000, time.Minute, 960 * time.Millisecond},
		{"a minute each", 64, 0, 640, 10 * time.Minute, 16 * time.Minute},
		{"a minute each on fewer slots", 64, 8, 80, 10 * time.Minute, 16 * time.Minute},
		{"a day each", 64, 0, 64, 24 * time.Hour, time.Hour},
	} {
		progress := sastop.Progress{Evaluations: c.evaluations, Elapsed: sastop.Duration(c.elapsed)}
		if got := (Options{Parallel: c.parallel}).wideBatch(sastop.Spec{Width: c.width}, progress); got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}
