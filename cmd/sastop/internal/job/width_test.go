package job

import (
	"strings"
	"testing"
)

func TestAParallelThatCannotBeUsedGetsAHint(t *testing.T) {
	sized := func(p int) string { return "parameters: [" + strings.Repeat("{start: 1}, ", p) + "]\n" }
	const remote = "measurement: {task_queue: far}\n"
	for _, c := range []struct {
		name, spec string
		parallel   int
		want       string
	}{
		{"none is asked for", sized(3), 0, ""},
		{"a round fills it", sized(3), 7, ""},
		{"few parameters", sized(3), 8, "about 7 measurements at a time, too few for 8 at once: set width: 8 "},
		{"a larger round", sized(20), 41, ""},
		{"many parameters", sized(300), 64, "about 16 measurements"},
		{"a round of many fills it", sized(300), 16, ""},
		{"given gains", sized(3) + "gains: {step: 0.1, perturbation: 0.1}", 4, "about 2 measurements"},
		{"a width beside a given step", sized(3) + "gains: {step: 0.1}\nwidth: 8", 0, "raise replications"},
		{"replications fill it", sized(3) + "gains: {step: 0.1, perturbation: 0.1}\nreplications: 2", 4, ""},
		{"the spec's own", sized(3) + "measurement: {parallel: 64}", 0, "set width: 64 "},
		{"a width fills it", sized(3) + "width: 64", 64, ""},
		{"a width is too small", sized(300) + "width: 16", 256, "set width: 256 "},
		{"a small budget is no cause", sized(3) + "budget: {evaluations: 2}", 7, ""},
		{"remote", sized(3) + remote, 64, "set width: 64 "},
		{"remote and wide", sized(1000) + remote + "width: 1000", 0, ""},
		{"only a worker knows the parameters", "problem: theirs", 64, ""},
	} {
		requests := []Request{{Foreign: true}}
		if strings.HasPrefix(c.spec, "parameters") {
			requests = append(requests, Request{Command: []string{"go"}})
		}
		for _, request := range requests {
			request.Parallel = c.parallel
			if got := load(t, c.spec, request).ParallelHint(); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
				t.Errorf("%s, foreign %v: got %q, want %q", c.name, request.Foreign, got, c.want)
			}
		}
	}
}

func TestAWidthIsPartOfARunsIdentity(t *testing.T) {
	narrow, wide := load(t, "problem: paper", Request{}), load(t, "problem: paper\nwidth: 8", Request{})
	if got := narrow.Fingerprint().Differences(wide.Fingerprint()); len(got) != 1 || got[0] != "width" {
		t.Errorf("they differ in %q", got)
	}
}
