package wire

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func remark(t *testing.T, line string) Remark {
	t.Helper()
	if got, err := ParseAnswer([]byte(line), Loss); !errors.Is(err, ErrNotAnswer) {
		t.Errorf("%q is an answer: %v, %v", line, got, err)
	}
	return ReadRemark([]byte(line))
}

func TestLabelledLosses(t *testing.T) {
	for want, lines := range map[string][]string{
		"5.2": {
			"[5.2]", "[[5.2]]", "[1] 5.2", `[1] "5.2"`, "(5.2,)", "array([5.2])", "tensor(5.2000)", "np.float64(5.2)", "\x1b[32m5.2\x1b[0m",
			"loss = 5.2", "Loss: 5.2", "loss=5.2", "loss 5.2", "loss\t5.2", "The final loss is 5.2", " OBJECTIVE FUNCTION =   0.52D+01", "f(x) = 5.2",
			"5.2 obj_fn", "ans = 5.2000", "total_cost: [5.2]", "{'loss': np.float64(5.2)}", `[1] "loss: 5.2"`,
		},
		"-5.2": {"\u22125.2", "loss: -5.2", "loss -5.2", "-5.2 obj_fn"},
		"NaN":  {"[1] NA", "loss = nan"},
	} {
		for _, line := range lines {
			if r := remark(t, line); r.Kind != Labelled || fmt.Sprint(r.Loss) != want {
				t.Errorf("%q: got %+v, want %s", line, r, want)
			}
		}
	}
}

func TestMisprintedNumbers(t *testing.T) {
	for fault, lines := range map[string][]string{
		"decimal comma":         {"5,2006", "-0,123", "5,2E+00", " ,5"},
		"thousands or decimals": {"5,200"},
		"in groups":             {"1,234.5", "1.234,5", "1 234,5", "1'234.5", "1,234,567"},
		"exponent":              {"5.2e", "5.2E+", "5.2 E+03", "0.52E 01"},
		"complex":               {"5.2+0j", "5.2 - 1e-3im"},
		"stray":                 {"5.2;", "5.2,", "5..2", "- 5.2", "--5.2"},
	} {
		for _, line := range lines {
			if r := remark(t, line); r.Kind != Misprinted || !strings.Contains(r.Fault, fault) {
				t.Errorf("%q: got %+v, want %s", line, r, fault)
			}
			if r := remark(t, "loss = "+line); r.Kind != Doubtful || !strings.Contains(r.Fault, fault) {
				t.Errorf("%q with a label: got %+v, want %s", line, r, fault)
			}
		}
	}
}

func TestOtherNumbersAreNotTakenForTheLoss(t *testing.T) {
	for want, lines := range map[RemarkKind][]string{
		Doubtful: {
			"delay = 5.2", "best loss: 5.2", "loss 2: 5.2", "epoch 3 loss 5.2", "loss = 5.2 ms", "loss - 5.2", "error: 3", "5.2 3.1", "[5.2, 3.1]", "[2] 5.2",
			"5.2%", "5 s", "3/4", "********", "None", "loss = None", `{"cost": 5.2, "n": 3}`, "The mean delay was 5.2 minutes",
		},
		Log: {"", "done", "[INFO] up", "computing the loss", "wrote 3 files", "elapsed: 0.3 s", "finished in 1.5 s", "version 2.1", "-----"},
	} {
		for _, line := range lines {
			if r := remark(t, line); r.Kind != want {
				t.Errorf("%q: got %+v, want kind %d", line, r, want)
			}
		}
	}
}

// FuzzReadRemark checks that no label or bracket changes a number's sign or digits.
func FuzzReadRemark(f *testing.F) {
	f.Add("loss = ", "")
	f.Add("[1] (", ",)")
	f.Add("", " obj_fn")
	f.Fuzz(func(t *testing.T, before, after string) {
		if strings.ContainsAny(before+after, "\x1b") {
			return
		}
		if r := ReadRemark([]byte(before + " -7.25 " + after)); r.Kind == Labelled && r.Loss != -7.25 {
			t.Errorf("got %+v", r)
		}
	})
}
