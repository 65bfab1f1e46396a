package job

import (
	"slices"
	"testing"
	"time"
)

func load(t *testing.T, spec string, request Request) *Job {
	t.Helper()
	request.Spec = write(t, "spec.yaml", spec)
	j, err := Load(request)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(j.Close)
	return j
}

func TestIdentityIsWhatDecidesTheResult(t *testing.T) {
	const start = "problem: airline\noptions: {flights: 5, pushback: 1}\n"
	base := load(t, start, Request{}).Fingerprint()
	for _, c := range []struct {
		spec    string
		request Request
		want    []string
	}{
		{"options: {pushback: 1, flights: 5}\nproblem: airline # reordered", Request{}, nil},
		{start + "method: spsa\nreplications: 1", Request{}, nil},
		{start + "measurement: {parallel: 3, attempts: 2}", Request{Parallel: 8, Timeout: time.Hour}, nil},
		{start, Request{Seed: new(int64(2))}, []string{"seed"}},
		{start + "stop: {confidence: 0.99}\nbudget: {iterations: 7}", Request{}, []string{"budget.iterations", "stop.confidence"}},
	} {
		other := load(t, c.spec, c.request).Fingerprint()
		if got := base.Differences(other); !slices.Equal(got, c.want) || (base.ID("a") == other.ID("a")) != (c.want == nil) {
			t.Errorf("%s\ndiffers in %q as %s from %s, want %q", c.spec, got, other.ID("a"), base.ID("a"), c.want)
		}
	}
}

func TestArgumentsCountByTheirBoundaries(t *testing.T) {
	a, b := Job{Command: []string{"sim", "a b"}}, Job{Command: []string{"sim", "a", "b"}}
	if got := a.Fingerprint().Differences(b.Fingerprint()); !slices.Equal(got, []string{CommandKey}) {
		t.Errorf("they differ in %q", got)
	}
}

// Data folders and servers hold this hash for the runs of earlier releases.
func TestTemplatesCountOnlyWhereThereAreSome(t *testing.T) {
	plain := Job{Command: []string{"sim", "{dir}"}}
	if got, want := plain.Fingerprint()[CommandKey], hash([]byte(`["sim" "{dir}"]`)); got != want {
		t.Errorf("the command's hash is %s, want %s", got, want)
	}
	templated := Job{Command: plain.Command, Templates: []string{"a.in"}}
	if got := plain.Fingerprint().Differences(templated.Fingerprint()); !slices.Equal(got, []string{CommandKey}) {
		t.Errorf("they differ in %q", got)
	}
}

func TestNames(t *testing.T) {
	for want, command := range map[string][]string{
		"run":       nil,
		"my-sim":    {"./bin/My Sim.exe", "--fast"},
		"queue-sim": {"python3", "models/queue_sim.py"},
		"sh":        {"sh", "-c", "echo {x}"},
	} {
		if got := (&Job{Command: command}).Name(); got != want {
			t.Errorf("%q is named %q, want %q", command, got, want)
		}
	}
}
