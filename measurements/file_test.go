package measurements

import (
	"context"
	"encoding/csv"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) [][]string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	check(t, err)
	return rows
}

// The objective ignores its seed, so each crash changes the answers and the points that follow.
func TestCrashesLeaveTheRowsThatTheResultCounts(t *testing.T) {
	path, random := filepath.Join(t.TempDir(), "log.csv"), rand.New(rand.NewPCG(1, 2))
	objective := sastop.Objective{Loss: func(_ context.Context, x []float64, _ int64) (float64, error) {
		return x[0]*x[0] + random.Float64(), nil
	}}
	run, err := sastop.Start(sastop.Spec{Parameters: []sastop.Parameter{{Name: "x", Start: 3}}, Budget: sastop.Budget{Evaluations: 300}}, objective)
	check(t, err)
	counted := map[string]float64{}
	for life := 0; run.Status() != sastop.Done; life++ {
		file, err := Open(path)
		check(t, err)
		saved, left, crashes := run.Checkpoint(), 1+random.IntN(40), life%2 == 0
		errEnough := errors.New("enough")
		err = run.Advance(t.Context(), objective, sastop.Batch{Log: func(r sastop.Record) error {
			if left--; left < 0 {
				return errEnough
			}
			if !crashes {
				counted[r.Label()] = r.Answer[0]
			}
			return file.Add("a", r)
		}})
		if err != nil && !errors.Is(err, errEnough) {
			t.Fatal(err)
		}
		if run.EvaluateStop(); crashes {
			_, err = file.file.WriteAt([]byte("a,7,cut sh"), file.size)
			check(t, err)
			run, err = sastop.Resume(saved)
			check(t, err)
		}
		check(t, file.Close())
	}
	rows := read(t, path)[1:]
	if want := run.Result(objective).Evaluations; int64(len(rows)) != want || len(counted) != len(rows) {
		t.Fatalf("%d rows and %d IDs for %d measurements", len(rows), len(counted), want)
	}
	for _, row := range rows {
		if loss, _ := strconv.ParseFloat(row[4], 64); loss != counted[row[1]] {
			t.Errorf("%v, and the run counted %v", row, counted[row[1]])
		}
	}
}

func TestUsersTextStaysTextAndNoNoteIsLost(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log.csv")
	file, err := Open(path)
	check(t, err)
	record := sastop.Record{Request: sastop.Request{Theta: []float64{-1, 2}, Seed: 9}, Names: []string{"=A1", "seed"},
		Answer: []float64{math.Inf(-1)}, Notes: []byte(`{"@queue": -3.5, "state": "+ok\n;=B2", "loss": 1}`)}
	check(t, file.Add("-run", record))
	record.ID, record.Answer, record.Failure, record.Notes = 1, nil, "=bad", []byte(`{"late": [1]}`)
	check(t, file.Add("-run", record))
	want := [][]string{
		{"run", "id", "seed", "'=A1", "seed (parameter)", "loss", "seconds", "error", "'@queue", "state", "other"},
		{"'-run", "0", "9", "-1", "2", "'-Inf", "0.000000", "", "-3.5", "'+ok ;'=B2", `{"loss":1}`},
		{"'-run", "1", "9", "-1", "2", "", "0.000000", "'=bad", "", "", `{"late":[1]}`},
	}
	if got := read(t, path); !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	record.Names = []string{"a", "b"}
	if err := file.Add("other", record); err == nil || !strings.Contains(err.Error(), "other parameters") {
		t.Errorf("other parameters: %v", err)
	}
	check(t, file.Close())
}

func TestAnotherFileIsLeftAlone(t *testing.T) {
	for _, text := range []string{"parameters: []", "a,b\n1,2\n", "run,id,seed\n"} {
		path := filepath.Join(t.TempDir(), "notes")
		check(t, os.WriteFile(path, []byte(text), 0o600))
		_, err := Open(path)
		if after, _ := os.ReadFile(path); err == nil || string(after) != text {
			t.Errorf("%q: %v, and now holds %q", text, err, after)
		}
	}
}

func TestAFolderKeepsRunsApartWhateverTheirIDs(t *testing.T) {
	dir := t.TempDir()
	folder, err := OpenFolder(dir)
	check(t, err)
	runs := []string{"../up", "__/up", "A", "a", strings.Repeat("é", 200)}
	for _, run := range runs {
		check(t, folder.Add(run, sastop.Record{Answer: []float64{1}}))
	}
	check(t, folder.Close())
	if files, _ := os.ReadDir(dir); len(files) != len(runs) {
		t.Errorf("%d files for %d runs", len(files), len(runs))
	}
}

func TestALogOfOtherParametersIsRefusedUntouched(t *testing.T) {
	const text = "run,id,seed,x,y,loss,seconds,error,other\nold,0,1,2,3,4,0.1,,\nold,1,1,2"
	for _, c := range []struct {
		names  string
		method sastop.Method
		want   string
	}{
		{"x y", sastop.SPSA, ""},
		{"x y", sastop.LeastSquares, ""},
		{"y x", sastop.SPSA, `column 4 is "x", and this run needs "y"`},
		{"x", sastop.SPSA, `column 5 is "y", and this run needs "loss"`},
		{"x y z", sastop.SPSA, `column 6 is "loss", and this run needs "z"`},
		{"x y", sastop.RobbinsMonro, `this run needs "gradient x"`},
	} {
		spec := sastop.Spec{Method: c.method, Measurement: sastop.Measurement{TaskQueue: "elsewhere"}}
		for name := range strings.FieldsSeq(c.names) {
			spec.Parameters = append(spec.Parameters, sastop.Parameter{Name: name})
		}
		run, err := sastop.Start(spec, sastop.Objective{})
		check(t, err)
		path := filepath.Join(t.TempDir(), "log.csv")
		check(t, os.WriteFile(path, []byte(text), 0o600))
		file, err := OpenFor(path, run)
		if c.want == "" {
			check(t, err)
			check(t, file.Close())
			continue
		}
		if after, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), c.want) || string(after) != text {
			t.Errorf("%s by %s: got %v, and the file holds %q", c.names, c.method, err, after)
		}
	}
}
