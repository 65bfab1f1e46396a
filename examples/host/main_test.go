package main

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sastop/sastop/internal/devserver/devservertest"
)

func TestHostFindsTheRate(t *testing.T) {
	t.Setenv("TEMPORAL_ADDRESS", devservertest.Start(t).Address())
	t.Setenv("TEMPORAL_CONFIG_FILE", filepath.Join(t.TempDir(), "none.toml"))
	plan, err := run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var rate float64
	if _, err := fmt.Sscanf(plan, "Serve at rate %4f", &rate); err != nil {
		t.Fatalf("%q: %v", plan, err)
	}
	if want := 1 + 1/math.Sqrt(0.3); math.Abs(rate-want) > 0.1 || !strings.Contains(plan, "90%") {
		t.Errorf("got %q, want a claim about a rate near %.2f", plan, want)
	}
}
