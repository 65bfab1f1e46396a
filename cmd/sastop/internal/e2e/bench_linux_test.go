package e2e

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sastop/sastop/internal/devserver"
	"github.com/sastop/sastop/internal/devserver/devservertest"
	"github.com/sastop/sastop/internal/tools/temporaltest"
)

// cost is what one whole command took.
type cost struct {
	seconds, megabytes float64
	output             string
}

func command(b *testing.B, stdin string, args ...string) cost {
	b.Helper()
	cmd := exec.Command(filepath.Join(bin, "sastop"), args...)
	cmd.Dir, cmd.Stdin = b.TempDir(), strings.NewReader(stdin)
	began := time.Now()
	output, err := cmd.Output()
	temporaltest.Check(b, err)
	return cost{time.Since(began).Seconds(), float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024, string(output)}
}

func stockServer(b *testing.B) string {
	temporaltest.Check(b, build())
	return devservertest.StartWith(b, devserver.Options{Stock: true}).Address()
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// BenchmarkDurable times the whole command on a stock server that is already up,
// against --in-process. The memory is the peak of the process, which is the worker.
func BenchmarkDurable(b *testing.B) {
	address := stockServer(b)
	for _, c := range []struct{ millions, turns int }{{1, 5}, {10, 1}} {
		b.Run(fmt.Sprint(c.millions, "M"), func(b *testing.B) {
			spec := fmt.Sprintf("{problem: airline, stop: {rule: none}, budget: {iterations: %de6}}", c.millions)
			var ratios, memory []float64
			for b.Loop() {
				for range c.turns {
					plain, durable := command(b, spec, "run", "-", "--json", "--in-process"), command(b, spec, "run", "-", "--json", "--address", address)
					if plain.output != durable.output {
						b.Fatal("the results differ")
					}
					ratios, memory = append(ratios, durable.seconds/plain.seconds), append(memory, durable.megabytes)
				}
			}
			b.ReportMetric(median(ratios), "x-in-process")
			b.ReportMetric(median(memory), "MB")
		})
	}
}

// BenchmarkGrowth reports the time of an iteration and the size of the state for
// each parameter, as multiples of those at p = 84. Linear growth gives 1. The
// time is a long run's less a short one's, which leaves out the start and the table.
func BenchmarkGrowth(b *testing.B) {
	address := stockServer(b)
	run := func(p int) (seconds, bytes float64) {
		id := fmt.Sprint("growth-", time.Now().UnixNano())
		took := func(id string, work int) float64 {
			spec := fmt.Sprintf("{problem: airline, options: {flights: %d}, stop: {rule: improvement, tolerance: 1e-9}, budget: {iterations: %d}}", p, work/p)
			return command(b, spec, "run", "-", "--address", address, "--id", id).seconds
		}
		seconds = took(id, 420_000_000) - took(id+"-short", 42_000_000)
		return seconds, float64(len(command(b, "", "checkpoint", id, "--address", address).output)) / float64(p)
	}
	for b.Loop() {
		seconds, bytes := run(84)
		for _, p := range []int{840, 8400} {
			s, n := run(p)
			b.ReportMetric(s/seconds, fmt.Sprint("time-at-", p))
			b.ReportMetric(n/bytes, fmt.Sprint("state-at-", p))
		}
	}
}
