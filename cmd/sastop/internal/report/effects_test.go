package report

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/sastop"
)

// finished returns the page of a real run, its plots, and what the terminal shows.
func finished(t *testing.T, spec sastop.Spec, f func([]float64) float64) (text string, plots []string, terminal string) {
	t.Helper()
	objective, _ := sastop.Loss(func(x []float64, seed int64) float64 {
		return f(x) + 0.05*rand.New(rand.NewPCG(uint64(seed), math.Float64bits(x[0]))).NormFloat64()
	})(spec)
	run, err := sastop.Start(spec, objective)
	for err == nil && run.Status() != sastop.Done {
		err = run.Advance(t.Context(), objective, sastop.Batch{})
		run.EvaluateStop()
	}
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := display.Result(&out, run.Result(objective), run.Spec()); err != nil {
		t.Fatal(err)
	}
	text, plots = read(t, func(w io.Writer) error { return Run(w, "", run.Result(objective), run.Spec(), run.Trace()) })
	return text, plots, strings.Join(strings.Fields(out.String()), " ")
}

func TestAProfitIsExplainedAndNeverCalledALoss(t *testing.T) {
	text, plots, terminal := finished(t, sastop.Spec{Maximize: true, Stop: sastop.Stop{Rule: sastop.Gap, Tolerance: 0.1}, Parameters: []sastop.Parameter{
		{Name: "<b>offset", Min: new(0.0), Max: new(90.0), Periodic: true},
		{Name: "green", Start: 20, Min: new(10.0), Max: new(40.0)},
		{Name: "lanes", Start: 2, Min: new(1.0), Max: new(9.0), Integer: true},
	}}, func(x []float64) float64 { return 5*math.Cos(2*math.Pi*(x[0]-75)/90) + x[1]/4 })
	for _, shown := range []string{text, terminal} {
		wantAll(t, shown, "Objective changes by <b>offset", "tenth of the largest: lanes.", "green max 40 0.2")
		if found := regexp.MustCompile(`(?i).{0,30}\bloss.{0,30}`).FindString(shown); found != "" {
			t.Errorf("it says %q", found)
		}
	}
	wantAll(t, plots[0], "change in objective", fmt.Sprintf("#%X%X%X", errorColor.R, errorColor.G, errorColor.B))
	wantAll(t, plots[1], "estimate, at its bound")
	wantAll(t, plots[len(plots)-3], "goes round")
}

func TestAThousandParametersGiveAShortPage(t *testing.T) {
	spec := sastop.Spec{Budget: sastop.Budget{Evaluations: 3000}}
	for i := range 1000 {
		spec.Parameters = append(spec.Parameters, sastop.Parameter{Name: fmt.Sprint("f", i), Start: 5, Min: new(0.0), Max: new(10.0)})
	}
	text, plots, terminal := finished(t, spec, func(x []float64) float64 { return 3*x[700] + x[100] })
	wantAll(t, text, "Loss changes by f700", "f700 min 0", "f100 min 0")
	if _, after, _ := strings.Cut(terminal, "What mattered"); len(after) > 1000 || !strings.Contains(after, "f700") || len(plots) > 20 {
		t.Errorf("there are %d plots, and the terminal says: %s", len(plots), after)
	}
}

func TestAPathBeginsAtTheStart(t *testing.T) {
	trace := sastop.Trace{Parameters: []int{0}, Points: []sastop.TracePoint{{Iteration: 5, Theta: []float64{1}}, {Iteration: 9, Theta: []float64{1.1}}}}
	c := pathPanel(sastop.Result{Theta: []float64{1.1}}, sastop.Spec{Parameters: []sastop.Parameter{{Start: 50}}}, trace, 0, 0).Chart
	if at := c.y.position(50); at > 1 || at < 0.9 {
		t.Errorf("the start is at %v of the axis", at)
	}
}
