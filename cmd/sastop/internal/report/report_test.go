package report

import (
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/studies"
)

var nan32 = float32(math.NaN())

func sampleRun() (sastop.Result, sastop.Trace) {
	trace := sastop.Trace{Parameters: []int{0, 2}}
	for k := int64(1); k < 5000; k += 1 + k/10 {
		gap := 1 / math.Sqrt(float64(k))
		trace.Points = append(trace.Points, sastop.TracePoint{
			Iteration: k, Evaluations: 2 * k, Loss: float32(1.5 + gap), Step: float32(gap * gap), Bound: float32(3 * gap),
			Theta: []float64{2.83 + gap, -400 * gap},
		})
	}
	return sastop.Result{
		Reason: sastop.ToleranceMet, Rule: sastop.Distance, Bound: new(0.042), Tolerance: 0.05, Confidence: 0.9,
		Claim: "The estimate is near.", Names: []string{"rate", "fixed", "offset"}, Theta: []float64{2.83, 7, -5},
		Uncertainty: []float64{0.03, 0, 0.02}, Loss: &sastop.Mean{Mean: 1.5, Stderr: 0.002}, Iterations: 5000, Evaluations: 10000,
		Warnings: []string{"Mind the gap."},
		Table:    &sastop.Table{Title: "Delays", Rows: []sastop.Row{{Name: "Air", Before: 20, After: 5}}},
	}, trace
}

var (
	svgElement = regexp.MustCompile(`(?s)<svg.*?</svg>`)
	tag        = regexp.MustCompile(`<[^>]*>`)
	forbidden  = regexp.MustCompile(`(?i)<script|<\?xml|<link|<img|href=|src=|url\(|\bNaN\b|\bInf\b|\x1b`)
)

// read checks that a page stands alone and that its plots are well formed. It
// returns the page's text and the plots.
func read(t *testing.T, write func(io.Writer) error) (text string, plots []string) {
	t.Helper()
	var out strings.Builder
	if err := write(&out); err != nil {
		t.Fatal(err)
	}
	if found := forbidden.FindString(out.String()); found != "" {
		t.Errorf("the page holds %q", found)
	}
	plots = svgElement.FindAllString(out.String(), -1)
	for _, plot := range plots {
		if err := xml.Unmarshal([]byte(plot), new(struct{})); err != nil {
			t.Error(err)
		}
	}
	return html.UnescapeString(strings.Join(strings.Fields(tag.ReplaceAllString(out.String(), " ")), " ")), plots
}

func readRun(t *testing.T, result sastop.Result, trace sastop.Trace) (string, []string) {
	t.Helper()
	return read(t, func(w io.Writer) error { return Run(w, "queue", result, sastop.Spec{}, trace) })
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing", part)
		}
	}
}

func TestRun(t *testing.T) {
	result, trace := sampleRun()
	text, plots := readRun(t, result, trace)
	wantAll(t, text, "Tolerance met. The estimate is near.", "1.5000 ± 0.0020", "Mind the gap.", "Air 20 5 -75.0%",
		"offset -5.000 ± 0.020", "final 90% interval", "rate 2.830 0.030 fixed 7 offset")
	if len(plots) != 5 {
		t.Fatalf("%d plots, want loss, step, bound and two paths", len(plots))
	}
	wantAll(t, plots[0], "final estimate 1.5")
	wantAll(t, plots[2], "tolerance 0.05")
	wantAll(t, plots[3], fmt.Sprintf("#%X%X%X", bandColor.R, bandColor.G, bandColor.B))
}

func TestPlotsWithoutDataAreLeftOut(t *testing.T) {
	result, trace := sampleRun()
	result.Loss, result.Bound = nil, nil
	for i := range trace.Points {
		trace.Points[i].Loss, trace.Points[i].Bound = nan32, nan32
	}
	if text, plots := readRun(t, result, trace); len(plots) != 3 || strings.Contains(text, "Loss") {
		t.Errorf("%d plots, want the step and two paths, in: %s", len(plots), text)
	}
	if _, plots := readRun(t, sastop.Result{}, sastop.Trace{}); len(plots) != 0 {
		t.Errorf("%d plots of nothing", len(plots))
	}
	trace.Parameters = []int{-1, 9, 2}
	if _, plots := readRun(t, sastop.Result{}, trace); len(plots) != 3 {
		t.Errorf("%d plots of a trace that does not match its result", len(plots))
	}
}

func TestOneLookIsShownAsItsNumber(t *testing.T) {
	trace := sastop.Trace{Points: []sastop.TracePoint{{Iteration: 950, Loss: nan32, Step: nan32, Bound: 0.07}}}
	text, plots := readRun(t, sastop.Result{Bound: new(0.07), Iterations: 1000}, trace)
	if wantAll(t, text, "0.07 at iteration 1,000"); plots != nil {
		t.Errorf("%d plots of one look", len(plots))
	}
}

var awkward = map[string][]float64{
	"one point": {1},
	"zeros":     {0, 0, 0},
	"constant":  {3, 3, 3},
	"negative":  {-1, -100, -1e4},
	"with zero": {1000, 0, 0.001},
	"gaps":      {math.NaN(), 2, math.Inf(1), 1},
	"tiny":      {1e-300, 3e-300},
	"denormal":  {5e-324, 1e-320},
	"huge":      {1e300, 3e300},
	"wide":      {1e-300, 1e300},
	"widest":    {-math.MaxFloat64, math.MaxFloat64},
	"last bit":  {1, math.Nextafter(1, 2)},
}

func TestAwkwardValuesAreDrawn(t *testing.T) {
	for name, values := range awkward {
		t.Run(name, func(t *testing.T) {
			first, last := values[0], values[len(values)-1]
			trace := sastop.Trace{Parameters: []int{0}}
			for i, x := range values {
				y := float32(x)
				trace.Points = append(trace.Points, sastop.TracePoint{Iteration: int64(100 * i), Loss: y, Step: y, Bound: y, Theta: []float64{x}})
			}
			_, plots := readRun(t, sastop.Result{
				Theta: []float64{last}, Uncertainty: []float64{first}, Bound: &last, Tolerance: first, Loss: &sastop.Mean{Mean: last, Stderr: first},
				Table: &sastop.Table{Rows: []sastop.Row{{Before: first, After: last}}},
			}, trace)
			if len(plots) == 0 {
				t.Error("the path is not drawn")
			}
			for i, plot := range plots {
				if !strings.Contains(plot, fmt.Sprintf("fill:#%X%X%X", dataColor.R, dataColor.G, dataColor.B)) {
					t.Errorf("plot %d shows no point", i)
				}
			}

			d := studies.Distribution{Mean: first, Min: min(first, last), Max: max(first, last), Histogram: []int{3, 0, 1}}
			d.Edges = []float64{d.Min, d.Min/3*2 + d.Max/3, d.Min/3 + d.Max/3*2, d.Max}
			summary := studies.Summary{Trials: 4, Tolerance: last, Iterations: d, Error: &d}
			if _, plots := read(t, func(w io.Writer) error { return Study(w, "", summary) }); len(plots) != 2 && first != last {
				t.Errorf("%d histograms", len(plots))
			}
		})
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const bad = `</svg><script>"'&amp; $x_1$ {{.}}`
	result, trace := sampleRun()
	result.Claim, result.Names[0], result.Warnings[0] = bad, bad, bad+"\x1b"
	result.Table = &sastop.Table{Title: bad, Note: bad, Rows: []sastop.Row{{Name: bad}}}
	text, _ := read(t, func(w io.Writer) error { return Run(w, bad, result, sastop.Spec{}, trace) })
	if n := strings.Count(text, bad); n != 9 {
		t.Errorf("the text shows %d times, want 9", n)
	}
	text, _ = read(t, func(w io.Writer) error { return Study(w, bad, studies.Summary{Problem: bad, Warnings: []string{bad}}) })
	if n := strings.Count(text, bad); n != 4 {
		t.Errorf("the text shows %d times in a study, want 4", n)
	}
}

func TestEveryParameterIsListed(t *testing.T) {
	text, _ := readRun(t, sastop.Result{Theta: make([]float64, 8400)}, sastop.Trace{})
	if n := strings.Count(text, "theta["); n != 8400 {
		t.Errorf("%d parameters", n)
	}
	wantAll(t, text, "8280 more")
}

func TestDecimalPointsLineUp(t *testing.T) {
	rows := table{Header: []string{"", "x"}, Rows: [][]string{{"a.b", "1.125"}, {"c", "20.5"}, {"d", "300"}}}.Aligned()
	if got := fmt.Sprint(rows); got != "[[{a.b 0} {1.125 0}] [{c 0} {20.5 2}] [{d 0} {300 3.5}]]" {
		t.Error(got)
	}
}

func TestStudy(t *testing.T) {
	text, plots := read(t, func(w io.Writer) error {
		return Study(w, "paper", studies.Summary{
			Problem: "paper", Rule: sastop.Distance, Tolerance: 0.2, Confidence: 0.9, Trials: 100, Claims: 100,
			Iterations: studies.Distribution{Mean: 2160, Stderr: 31, Median: 2100, Min: 900, Max: 4000, Histogram: []int{20, 70, 0, 10},
				Edges: []float64{900, 1675, 2450, 3225, 4000}},
			Error:    &studies.Distribution{Mean: 0.12, Stderr: 0.005, Max: 0.3, Histogram: []int{40, 52, 8}, Edges: []float64{0, 0.1, 0.2, 0.3}},
			Coverage: &sastop.Mean{Mean: 0.92, Stderr: 0.027},
		})
	})
	wantAll(t, text, "92.0% ± 2.7%", "2160 ± 31")
	if len(plots) != 2 {
		t.Fatalf("%d plots", len(plots))
	}
	wantAll(t, plots[1], "tolerance 0.2")
	if n := strings.Count(plots[0], fmt.Sprintf("#%X%X%X", barColor.R, barColor.G, barColor.B)); n != 3 {
		t.Errorf("%d bars for 3 bins with trials", n)
	}
}

func TestALongTailGetsALogarithmicAxis(t *testing.T) {
	d := studies.Distribution{Mean: 2e4, Min: 100, Max: 1e6, Histogram: []int{60, 38, 0, 2}, Edges: []float64{100, 1e3, 1e4, 1e5, 1e6}}
	_, plots := read(t, func(w io.Writer) error { return Study(w, "", studies.Summary{Trials: 100, Iterations: d}) })
	wantAll(t, plots[0], ">1k<", ">10k<", ">100k<")
}

func TestTraceCSV(t *testing.T) {
	names := []string{"untraced", "=1+1", " @a", "-b", "c;+1", "d,\"e\"\n=1", "step", "f-1"}
	trace := sastop.Trace{
		Parameters: []int{1, 2, 3, 4, 5, 6, 7},
		Points:     []sastop.TracePoint{{Iteration: 1, Evaluations: 2, Loss: -0.1, Step: 0.5, Bound: nan32, Theta: []float64{-1.5, 1e-300, 1.0 / 3, 4, 5, 6, 7}}},
	}
	const want = `iteration,evaluations,loss,step,bound,'=1+1,' @a,'-b,c;'+1,"d,""e""\n=1",step (parameter),f-1
1,2,-0.1,0.5,,-1.5,1e-300,0.3333333333333333,4,5,6,7
`
	var out strings.Builder
	if err := TraceCSV(&out, names, trace); err != nil || out.String() != want {
		t.Errorf("got %v and:\n%s\nwant:\n%s", err, &out, want)
	}
}

func TestWriteErrorsAreReturned(t *testing.T) {
	result, trace := sampleRun()
	full := errors.New("disk full")
	r, w := io.Pipe()
	_ = r.CloseWithError(full)
	for i, err := range []error{Run(w, "", result, sastop.Spec{}, trace), Study(w, "", studies.Summary{}), TraceCSV(w, nil, trace)} {
		if !errors.Is(err, full) {
			t.Errorf("writer %d returned %v", i, err)
		}
	}
}
