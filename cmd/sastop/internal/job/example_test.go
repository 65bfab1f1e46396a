package job_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/sastop/sastop/cmd/sastop/internal/job"
	"github.com/sastop/sastop/sastop"
)

func TestTheWarehouseExampleIsTunedAsItIs(t *testing.T) {
	t.Chdir("../../../../examples/warehouse")
	// The interpreter itself starts far sooner than a version manager's wrapper.
	python, err := exec.Command("python3", "-c", "import sys; print(sys.executable, end='')").Output()
	if err != nil {
		t.Skip("the example needs python3:", err)
	}
	spec, err := os.ReadFile("spec.yaml")
	if err != nil {
		t.Fatal(err)
	}
	short, folders := filepath.Join(t.TempDir(), "spec.yaml"), t.TempDir()
	if err := os.WriteFile(short, append(spec, "budget: {evaluations: 300}\n"...), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", folders)
	j, err := job.Load(job.Request{
		Spec: short, Templates: []string{"warehouse.in"}, Command: []string{string(python), "-S", "warehouse.py", "{dir}/warehouse.in"},
		Parallel: 2, Say: func(note string) { t.Error(note) },
	})
	if err != nil {
		t.Fatal(err)
	}
	defer j.Close()
	result, err := j.RunHere(t.Context(), func(sastop.Progress) {}, func(err error, _ time.Duration) { t.Error(err) })
	if err != nil {
		t.Fatal(err)
	}
	if result.Loss == nil || result.Loss.Mean < 700 || result.Loss.Mean > 1200 {
		t.Errorf("got a loss of %+v at %v, want one near 790", result.Loss, result.Theta)
	}
	if left, err := os.ReadDir(folders); len(left) > 0 || err != nil {
		t.Errorf("got the folders %v, %v", left, err)
	}
}
