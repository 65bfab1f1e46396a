package display

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sastop/sastop/sastop"
)

var progress = sastop.Progress{
	Iterations: 123456, Evaluations: 250000, Loss: new(1234.56), Rule: sastop.Distance, Bound: new(0.123), Tolerance: 0.05,
	Elapsed: sastop.Duration(time.Second), Fraction: 0.5, Remaining: sastop.Duration(12 * time.Second),
}

// testMeter returns a meter on a terminal of the given width, or on a pipe for
// 0, with its output and its clock.
func testMeter(width int) (*Meter, *strings.Builder, *time.Time) {
	out, now := new(strings.Builder), time.Unix(1e9, 0)
	return newMeter(out, func() (int, bool) { return width, width > 0 }, func() time.Time { return now }), out, &now
}

// screen is what a terminal shows of ASCII output.
func screen(output string) string {
	lines := strings.Split(output, "\n")
	for i, line := range lines {
		lines[i] = ""
		for part := range strings.SplitSeq(line, "\r") {
			lines[i] = part + lines[i][min(len(part), len(lines[i])):]
		}
	}
	return strings.Join(trimmed(lines), "\n")
}

const drawn = " 50% [====    ] 123,456 it  123k/s  loss 1235  bound 0.123 > 0.05  12s left"

func TestLogLinesGoAboveTheMeter(t *testing.T) {
	m, out, _ := testMeter(80)
	m.Run(progress, false)
	for _, part := range []string{"one\r\ntw", "o \x1b[2J\n", "three"} {
		if n, err := m.Write([]byte(part)); n != len(part) || err != nil {
			t.Fatal(n, err)
		}
	}
	if got, want := screen(out.String()), "one\ntwo \\x1b[2J\n"+drawn; got != want {
		t.Errorf("screen:\n%s\nwant:\n%s", got, want)
	}
	m.Clear()
	if got, want := screen(out.String()), "one\ntwo \\x1b[2J\nthree\n"; got != want {
		t.Errorf("after Clear:\n%s\nwant:\n%s", got, want)
	}
}

func TestPauseShowsAtOnceAndLeavesNothingBehind(t *testing.T) {
	m, out, _ := testMeter(80)
	m.Run(progress, false)
	m.Run(progress, true)
	if got, want := screen(out.String()), strings.Replace(drawn, "12s left", "paused", 1); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLineFitsEveryWidth(t *testing.T) {
	noted := progress
	noted.Bound, noted.Note = nil, "flat along "+strings.Repeat("速度\x1b[31m, ", 30)
	for width := range 200 {
		for _, l := range []line{runLine(progress, true), runLine(noted, false), runLine(sastop.Progress{Fraction: 7}, false)} {
			text := l.fit(width)
			if cells(text) > width || strings.Contains(text, "\x1b") {
				t.Fatalf("width %d: %q", width, text)
			}
			if width >= 12 && l.paused != strings.Contains(text, "paused") {
				t.Fatalf("width %d: paused is %v in %q", width, l.paused, text)
			}
		}
	}
	if text := runLine(noted, false).fit(79); !strings.Contains(text, "flat along 速度") {
		t.Errorf("the note is missing from %q", text)
	}
}

func TestBoundJustAboveTheToleranceReadsSo(t *testing.T) {
	p := progress
	p.Bound = new(0.050004)
	if got := runLine(p, false).plain(); !strings.Contains(got, "bound 0.050004 > tolerance 0.05,") {
		t.Error(got)
	}
}

func TestPipeGetsFewerLinesAsTheRunAges(t *testing.T) {
	m, out, now := testMeter(0)
	start := *now
	for _, c := range []struct {
		until, every time.Duration
		min, max     int
	}{
		{1900 * time.Millisecond, 100 * time.Millisecond, 0, 0},
		{time.Minute, time.Second, 6, 6},
		{7 * 24 * time.Hour, 10 * time.Second, 7 * 24, 400},
	} {
		for ; now.Sub(start) < c.until; *now = now.Add(c.every) {
			m.Run(progress, false)
		}
		if n := strings.Count(out.String(), "\n"); n < c.min || n > c.max {
			t.Errorf("%d lines after %v, want %d to %d", n, c.until, c.min, c.max)
		}
	}
	const want = "50%: 123,456 iterations, 123k/s, loss 1235, bound 0.123 > tolerance 0.05, 12s left\n"
	if rest := strings.ReplaceAll(out.String(), want, ""); rest != "" {
		t.Errorf("unexpected output %.200q", rest)
	}
	out.Reset()
	for range 5 {
		m.Run(progress, true)
		*now = now.Add(2 * time.Hour)
	}
	if n := strings.Count(out.String(), "paused\n"); n != 1 {
		t.Errorf("a pause was reported %d times", n)
	}
}

func TestRejoinedStudyPredictsFromFreshTrials(t *testing.T) {
	m, out, now := testMeter(0)
	m.Study(5000, 10000)
	*now = now.Add(10 * time.Second)
	m.Study(6000, 10000)
	if got, want := out.String(), "60%: 6,000 of 10,000 trials, 100/s, 40s left\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestConcurrentLogLinesStayWhole(t *testing.T) {
	m, out, _ := testMeter(80)
	var group sync.WaitGroup
	for i := range 50 {
		group.Go(func() {
			m.Run(progress, i%2 == 0)
			_, _ = fmt.Fprintln(m, "log")
		})
	}
	group.Wait()
	m.Clear()
	if got := screen(out.String()); got != strings.Repeat("log\n", 50) {
		t.Errorf("screen:\n%s", got)
	}
}
