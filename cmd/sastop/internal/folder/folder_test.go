package folder

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

func TestNamesAreSafeAndDistinct(t *testing.T) {
	long := strings.Repeat("a", 200)
	seen := map[string]string{}
	for _, id := range []string{"a", "A", "a/b", "a_b", `a\b`, "..", ".", "", "nul", "é", "ü", "a ", long, long + "b", Name("A")} {
		name := Name(id)
		if !filepath.IsLocal(name) || strings.ContainsAny(name, `/\. `) || len(name) > 100 || name == "nul" {
			t.Errorf("%q is named %q", id, name)
		}
		if other, ok := seen[strings.ToLower(name)]; ok {
			t.Errorf("%q and %q share the name %q", id, other, name)
		}
		seen[strings.ToLower(name)] = id
	}
	if name := Name("airline-3f2a9c01-2"); name != "airline-3f2a9c01-2" {
		t.Errorf("a plain ID is named %q", name)
	}
}

func TestARunReadsBackAsItWasSaved(t *testing.T) {
	f := Folder(t.TempDir())
	if _, err := f.Load("a/b"); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("an absent run gives %v", err)
	}
	run := Run{ID: "a/b", State: workflows.Completed, Checkpoint: []byte("{}"), Result: &sastop.Result{Theta: []float64{0.1 + 0.2, 1e-300}}}
	if err := f.Save(run); err != nil {
		t.Fatal(err)
	}
	if got, err := f.Load(run.ID); err != nil || !reflect.DeepEqual(got, run) {
		t.Errorf("got %+v, %v", got, err)
	}
	if err := os.Remove(filepath.Join(f.Dir(run.ID), resultFile)); err != nil {
		t.Fatal(err)
	}
	// A finished run that has lost its result must not pass for one that never was.
	if _, err := f.Load(run.ID); err == nil || errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), resultFile) {
		t.Errorf("a run without its result gives %v", err)
	}
}

func TestMarks(t *testing.T) {
	marks := Folder(t.TempDir()).Marks()
	marks.Set("a/b")
	marks.Set("c")
	marks.Clear("c")
	if got := marks.List(); !slices.Equal(got, []string{"a/b"}) {
		t.Errorf("got %q", got)
	}
}
