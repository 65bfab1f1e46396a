//go:build unix

package program

import (
	"strconv"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

// printing is a program for each measurement that prints these lines, split at |.
func printing(lines string) []string {
	return fake("prints", strings.ReplaceAll(lines, "|", "\n")+"\n", "0", "{rate}")
}

func TestTheLossIsFoundOrDoubted(t *testing.T) {
	// Each output gives 5.2, and a warning about the line on the right.
	for lines, rival := range map[string]string{
		"5.2|done|elapsed: 0.3 s":     "",
		"5.2|5.20":                    "",
		"step 1: 0.3|5.2":             "",
		"loss = 5.2|5.2":              "",
		`203|{"loss": 5.2}|1,5|x = 3`: "",
		"[5.2]":                       "",
		"loading|[1] 5.2":             "",
		"5.2 obj_fn":                  "",
		"n = 203|loss = 5.2|cost = 3": "",

		"203|  5.2D+00":               "203",
		"7.5|5.2":                     "7.5",
		"7,5|5.2":                     "7,5",
		`{"loss": 7.5}|5.2`:           `{"loss": 7.5}`,
		`{"loss": 7.5}|{"loss": 5.2}`: `{"loss": 7.5}`,
		"5.2|loss = 7.5":              "loss = 7.5",
		"loss = 7.5|5.2":              "loss = 7.5",
		"5.2|[1] 7.5":                 "[1] 7.5",
		"5.2|delay 7.5 s":             "delay 7.5 s",
		"5.2|7.5 3.1":                 "7.5 3.1",
		"5.2|*******":                 "*******",
		"loss = 7.5|loss = 5.2":       "loss = 7.5",
		"loss = 5.2|best loss = 4":    "best loss = 4",
		"[1] 203|[1] 5.2":             "[1] 203",
		"delay = 7.5|result: 5.2":     "delay = 7.5",
	} {
		t.Run(lines, func(t *testing.T) {
			var w warnings
			_, o := openConfig(t, Config{Command: printing(lines), Warn: w.add}, rateSpec)
			for seed := range int64(2) {
				if loss, err := measure(t, o, seed); loss != 5.2 || err != nil {
					t.Errorf("got %v, %v", loss, err)
				}
			}
			if rival != "" {
				rival = "also printed " + strconv.Quote(rival)
			}
			w.want(t, rival)
		})
	}
}

func TestOutputWithNoClearLossIsAnError(t *testing.T) {
	for lines, want := range map[string]string{
		"203|5,2006":                    "decimal comma",
		"203|5,2006|done":               "decimal comma",
		"203|1,234.5":                   "in groups",
		"loss = 7.5|loss = 5,2006":      "decimal comma",
		"[1] 203|[1] 5,2006":            "decimal comma",
		"mean loss = 1|total loss = 52": `either could be the loss; it should print a line with just a number such as 1.2, or {"loss": 1.2}`,
		"[0.5]|cost: 5.2":               "either could be the loss",
	} {
		_, o := open(t, printing(lines), rateSpec)
		_, err := measure(t, o, 0)
		wantError(t, err, true, want)
	}
	for _, lines := range []string{"delay = 5.2", "error: 3", "5.2 3.1", "[5.2, 3.1]"} {
		_, o := open(t, printing(lines), rateSpec)
		_, err := measure(t, o, 0)
		wantError(t, err, false, lines, `{"loss": 1.2}`)
	}
}

func TestAnEchoOfThetaIsNotSilentlyTakenForTheGradient(t *testing.T) {
	var w warnings
	spec := sastop.Spec{Parameters: []sastop.Parameter{{Name: "rate"}, {Fixed: true}}, Method: sastop.RobbinsMonro}
	_, o := openConfig(t, Config{Command: printing("[1, 2]|[0.1 3.2]"), Warn: w.add}, spec)
	must(t, o.Gradient(t.Context(), []float64{1, 2}, 0, make([]float64, 2)))
	w.want(t, `also printed "[0.1 3.2]"`)
}

func TestLongLivedProgramsKeepTheirLogLines(t *testing.T) {
	for output, warning := range map[string]string{
		"step 1: 0.3\n5.2D+00\n":          "",
		"1,5\nloss: 9\n{\"loss\": 5.2}\n": "",
		"1,5\n5.2\n":                      `also printed "1,5"`,
		"5.2\nloss = 7.5\n":               `also printed "loss = 7.5"`,
	} {
		var w warnings
		_, o := openConfig(t, Config{Command: fake("replies", output), Warn: w.add}, rateSpec)
		for seed := range int64(3) {
			if loss, err := measure(t, o, seed); loss != 5.2 || err != nil {
				t.Errorf("%q: got %v, %v", output, loss, err)
			}
		}
		w.want(t, warning)
	}
}
