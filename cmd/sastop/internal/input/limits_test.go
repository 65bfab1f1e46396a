package input

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

// TestCostlyYAMLIsRefused counts the bytes allocated, which bound the memory and,
// unlike a clock, do not depend on the machine's load.
func TestCostlyYAMLIsRefused(t *testing.T) {
	const mostBytes = 256 << 20
	many, long := strings.Repeat, strings.Repeat("K", 1<<20)
	for name, c := range map[string]struct{ text, want string }{
		"empty merges":           {"a: &a\n" + many("  <<: []\n", 10_000) + "b: &b [" + many("*a,", 8000) + "]\nc: [" + many("*b,", 8000) + "]", "aliases expand"},
		"merged empty merges":    {"a: &a\n" + many("  <<: []\n", 10_000) + "b: {<<: [" + many("*a,", 15_000) + "]}", "aliases expand"},
		"merges of a long list":  {"a: &a {}\nb: &b [" + many("*a,", 20_000) + "]\nc:\n" + many("  <<: *b\n", 20_000), "aliases expand"},
		"merges of a long key":   {"a: &a\n  ? " + long + "\n  : 1\nb: {<<: [" + many("*a,", 50_000) + "]}", "aliases expand"},
		"a long value":           {"a: &a " + long + "\nb: [" + many("*a,", 50_000) + "]", "aliases expand"},
		"millions of parameters": {"a: &a [" + many("0,", 2000) + "]\nparameters: [" + many("*a,", 2000) + "]", "aliases expand"},
		"a list of a long key":   {"? " + long + "\n: [" + many("0,", 50_000) + "]", "unknown key"},
		"a long flow list":       {"a: [" + many("a,", 2_000_000) + "]", "keys and list items"},
		"a long block list":      {many("-\n", 2_000_000), "keys and list items"},
		"many documents":         {many("---\n", 1_000_000), "keys and list items"},
		"a long tag":             {"%TAG !e! tag:" + long + "\n---\na: [" + many("!e!a 0,", 50_000) + "]", "line 1, column 1: remove the %TAG"},
		"deep nesting":           {"a: " + many("[", 100_000), "exceeded max depth"},
	} {
		path := write(t, "spec.yaml", c.text)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := (Reader{}).Spec(path)
		runtime.ReadMemStats(&after)
		wantError(t, err, sastop.ErrSpec, path, c.want)
		if used := after.TotalAlloc - before.TotalAlloc; used > mostBytes {
			t.Errorf("%s: took %d MiB", name, used>>20)
		}
	}
}

func TestTheLargestSpecIsWithinTheLimits(t *testing.T) {
	var parameters, flights strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&parameters, "- {<<: *usual, name: F%d, start: -1e-3}\n", i)
		fmt.Fprintf(&flights, "  - {flight: F%d, origin: X, destination: Y, departure: 8:15, flying_time: 1:05}\n", i)
	}
	spec, err := (Reader{}).Spec(write(t, "spec.yaml", "options:\n  usual: &usual {min: -1, max: 60, tolerance: 1, scale: 2, integer: false, fixed: false}\n"+
		"  schedule:\n"+flights.String()+"parameters:\n"+parameters.String()))
	if err != nil || len(spec.Parameters) != 10_000 || spec.Parameters[9999].Scale != 2 {
		t.Errorf("got %d parameters, %v", len(spec.Parameters), err)
	}
}
