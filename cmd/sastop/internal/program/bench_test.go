//go:build unix

package program

import (
	"bufio"
	"os/exec"
	"testing"
	"time"
)

// BenchmarkLongLived reports a measurement's cost as a multiple of a bare round
// trip to the same program. They take turns, so both meet the same machine.
func BenchmarkLongLived(b *testing.B) {
	const turn = 200
	command := fake("trivial")
	_, o := open(b, command, rateSpec)
	bare := exec.CommandContext(b.Context(), command[0], command[1:]...)
	in, err := bare.StdinPipe()
	must(b, err)
	pipe, err := bare.StdoutPipe()
	must(b, err)
	must(b, bare.Start())
	b.Cleanup(func() { _ = bare.Wait() })
	out, request, theta := bufio.NewReader(pipe), []byte(`{"theta":[0.123456789012345],"seed":123}`+"\n"), []float64{0.123456789012345}

	var ours, theirs time.Duration
	for b.Loop() {
		start := time.Now()
		for range turn {
			if _, err := o.Loss(b.Context(), theta, 123); err != nil {
				b.Fatal(err)
			}
		}
		middle := time.Now()
		for range turn {
			_, _ = in.Write(request)
			if _, err := out.ReadSlice('\n'); err != nil {
				b.Fatal(err)
			}
		}
		ours, theirs = ours+middle.Sub(start), theirs+time.Since(middle)
	}
	b.ReportMetric(float64(ours)/float64(b.N*turn), "ns/op")
	b.ReportMetric(float64(ours)/float64(theirs), "x-bare-pipe")
}
