package report

import (
	"cmp"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/studies"
)

// Study writes the report of a study.
func Study(w io.Writer, title string, summary studies.Summary) error {
	distributions := section{Heading: "Distributions", Charts: drawable(stoppingPanel(summary), errorPanel(summary))}
	if rows := display.Distributions(summary); len(rows) > 0 {
		distributions.Tables = []table{{Header: []string{"", "Mean ± standard error", "Median", "Min", "Max"}, Rows: rows, Flush: true}}
	}
	return page{
		Title:    cmp.Or(title, "Study"),
		Claim:    display.Setting(summary),
		Figures:  display.SummaryFigures(summary),
		Warnings: summary.Warnings,
		Sections: []section{distributions},
	}.write(w)
}

func stoppingPanel(s studies.Summary) panel {
	c := histogram(s.Iterations, "iterations", s.Iterations.Mean, "mean")
	if c != nil {
		c.x.count = true
	}
	return panel{Title: "Stopping time", Caption: "The iteration at which each trial ended.", Chart: c}
}

func errorPanel(s studies.Summary) panel {
	if s.Error == nil {
		return panel{}
	}
	tolerance, caption := math.NaN(), "What was left when each trial ended."
	if s.Tolerance > 0 {
		tolerance, caption = s.Tolerance, "A trial to the right of the tolerance missed it."
	}
	return panel{Title: "Error", Caption: caption, Chart: histogram(*s.Error, strings.ToLower(display.ErrorName(s)), tolerance, "tolerance")}
}

// histogram draws a distribution with a mark, unless that is NaN. It returns
// nil if the trials do not differ, since the table then says it all.
func histogram(d studies.Distribution, label string, mark float64, markName string) *chart {
	counts := d.Histogram
	if d.Min == d.Max || len(counts) == 0 || len(d.Edges) != len(counts)+1 || slices.Max(counts) <= 0 {
		return nil
	}
	// The headroom is for the mark's name.
	c := &chart{size: large, x: linearAxis(label, d.Min, d.Max, mark), y: axis{label: "trials", hi: 1.15 * float64(slices.Max(counts)), count: true}}
	if last := len(counts); d.Edges[last]-d.Edges[last-1] > 1.5*(d.Edges[1]-d.Edges[0]) { // bins of equal ratio
		c.x = valueAxis(label, 1, d.Min, d.Max, mark)
	}
	// Bins shrink to nothing if the mark is far off.
	const minWidth = 0.006
	for i, count := range counts {
		from, to := c.x.position(d.Edges[i]), c.x.position(d.Edges[i+1])
		if middle, half := (from+to)/2, max(0.46*(to-from), minWidth); count > 0 {
			c.box(middle-half, middle+half, 0, c.y.position(float64(count)), barColor)
		}
	}
	c.markX(mark, markName+" "+figure.Number(mark, 4))
	return c
}
