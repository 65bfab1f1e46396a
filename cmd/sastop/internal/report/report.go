// Package report writes a run or a study as one HTML file that needs no scripts
// and no network, and a run's trace as CSV.
package report

import (
	_ "embed"
	"html/template"
	"io"
	"strings"

	"github.com/sastop/sastop/cmd/sastop/internal/display"
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{"clean": display.Clean}).Parse(pageSource))

// page is what the template shows. Whatever is empty is left out.
type page struct {
	Title, Ending, Claim, Advice string
	Figures                      []display.Figure
	Warnings                     []string
	Sections                     []section
}

type section struct {
	Heading, Note string
	// Lines are sentences that follow the tables.
	Lines  []string
	Charts []panel
	// Small sets the charts as small multiples.
	Small  bool
	Tables []table
	// More stays folded away until the reader asks for it.
	More *table
}

// folded returns the section with a table, of which only so many rows are open.
func (s section) folded(t table, open int) section {
	if more := t; open < len(t.Rows) {
		t.Rows, more.Rows = t.Rows[:open], t.Rows[open:]
		s.More = &more
	}
	s.Tables = append(s.Tables, t)
	return s
}

// panel is a chart with its words. Users' text goes in the words, where the
// template escapes it, and never in the chart.
type panel struct {
	Title, Caption string
	Chart          *chart
	// Number stands in for a chart that would have one point.
	Number string
}

// table has names in its first column and numbers in the others.
type table struct {
	Header []string
	Rows   [][]string
	// Flush sets the numbers right, for rows whose units differ.
	Flush bool
}

// tableCell is set right, Pad digits' widths from the edge.
type tableCell struct {
	Text string
	Pad  float64
}

// Aligned returns the rows, padded so that decimal points line up.
func (t table) Aligned() [][]tableCell {
	widest := make([]float64, len(t.Header))
	for _, row := range t.Rows {
		for c, text := range row {
			widest[c] = max(widest[c], fractionWidth(text))
		}
	}
	rows := make([][]tableCell, len(t.Rows))
	for r, row := range t.Rows {
		rows[r] = []tableCell{{Text: row[0]}}
		for c := 1; c < len(row); c++ {
			cell := tableCell{Text: row[c]}
			if !t.Flush {
				cell.Pad = widest[c] - fractionWidth(row[c])
			}
			rows[r] = append(rows[r], cell)
		}
	}
	return rows
}

// fractionWidth is about the width, in digits, of what follows a number's whole
// part. A point is half as wide as a digit.
func fractionWidth(number string) float64 {
	at := strings.IndexAny(number, ".e")
	if at < 0 {
		return 0
	}
	return float64(len(number)-at) - 0.5*float64(strings.Count(number, "."))
}

func (p page) write(w io.Writer) error {
	return pageTemplate.Execute(w, p)
}

// drawable leaves out the figures that have nothing to show.
func drawable(panels ...panel) (kept []panel) {
	for _, f := range panels {
		if f.Chart != nil || f.Number != "" {
			kept = append(kept, f)
		}
	}
	return kept
}
