package wire

import (
	"errors"
	"fmt"
	"testing"
)

func TestResiduals(t *testing.T) {
	for text, want := range map[string]string{
		`{"residuals": [0.5, -1]}`: "[0.5 -1]", `[1, NaN]`: "[1 NaN]", `{"Residuals": 4}`: "[4]", `{"loss": 9, "residuals": [3], "level": 1}`: "[3]",
	} {
		if got, err := ParseAnswer([]byte(text), Residuals); err != nil || fmt.Sprint(got) != want {
			t.Errorf("%s: got %v, %v; want %s", text, got, err, want)
		}
	}
	for _, text := range []string{`1.5`, `{"loss": 1}`, `{"gradient": [1]}`} {
		if _, err := ParseAnswer([]byte(text), Residuals); !errors.Is(err, ErrWrongKind) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestResidualsAreNothingSpecialBesideALoss(t *testing.T) {
	if _, err := ParseAnswer([]byte(`{"residuals": [1e-9]}`), Loss); !errors.Is(err, ErrNotAnswer) {
		t.Errorf("a solver's log line: got %v", err)
	}
	both := []byte(`{"loss": 9, "residuals": [3], "level": 1}`)
	if got := fmt.Sprintf("%s %s", Further(both, Loss), Further(both, Residuals)); got != `{"level":1,"residuals":[3]} {"level":1}` {
		t.Errorf("the further keys are %s", got)
	}
}
