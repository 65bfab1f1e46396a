package e2e

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/internal/tools/temporaltest"
)

var (
	seed   = flag.Uint64("seed", 1, "draws the moments of faults")
	faults = flag.Int("faults", 0, "run the long chaos test, with this many faults")
	update = flag.Bool("update", false, "write the sample data folder anew")
)

var (
	// bin is the whole PATH of the processes under test: sastop, sim and temporal.
	bin string
	// deployment is a server that is already up, for the tests that leave it alone.
	deployment = new(temporaltest.Server)
)

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them than cores can run at once.
	err := flag.Set("test.parallel", "4")
	if err == nil {
		bin, err = os.MkdirTemp("", "sastop-e2e-")
	}
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(bin) }()
	defer deployment.Close()
	m.Run()
}

var build = sync.OnceValue(func() error {
	// The test cache knows only of the files that this process has looked at.
	err := filepath.WalkDir("../../../..", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && (entry.Name() == ".git" || entry.Name() == "node_modules") && entry.IsDir() {
			return filepath.SkipDir
		}
		if strings.HasSuffix(path, ".go") {
			_, _ = os.Stat(path)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", bin, "../..", "./testdata/sim").CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, out)
	}
	temporal, err := devserver.Binary(context.Background(), os.Stderr)
	if err != nil {
		return err
	}
	return os.Symlink(temporal, filepath.Join(bin, "temporal"))
})

// bowl is what sim computes, as a Go function.
func bowl(theta []float64, seed int64) float64 {
	noise := rand.New(rand.NewPCG(uint64(seed), 0))
	dx, dy := theta[0]-1+0.3*noise.NormFloat64(), theta[1]+2+0.3*noise.NormFloat64()
	return dx*dx + 2*dy*dy
}

// bowlSpec is a spec for sim, with any further lines.
func bowlSpec(iterations int, lines ...string) string {
	return fmt.Sprintf("parameters: [{name: x, start: 3}, {name: y, start: 1}]\nbudget: {iterations: %d}\n%s\n", iterations, strings.Join(lines, "\n"))
}

// endless is a budget that no test reaches.
const endless = 100_000_000

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
