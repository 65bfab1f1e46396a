// Package report writes a run or a study as one HTML file that needs no scripts
// and no network, and a run's trace as CSV.
package report

import (
	_ "embed"
	"html/template"
	"io"

	"github.com/sastop/sastop/internal/display"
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
	Charts        []figure
	// Small sets the charts as small multiples.
	Small  bool
	Tables []table
	// More stays folded away until the reader asks for it.
	More *table
}

// figure is a chart with its words. Users' text goes in the words, where the
// template escapes it, and never in the chart.
type figure struct {
	Title, Caption string
	Chart          *chart
}

// table has names in its first column and numbers in the others.
type table struct {
	Header []string
	Rows   [][]string
}

func (p page) write(w io.Writer) error {
	return pageTemplate.Execute(w, p)
}

// drawable leaves out the figures that have no chart.
func drawable(figures ...figure) (kept []figure) {
	for _, f := range figures {
		if f.Chart != nil {
			kept = append(kept, f)
		}
	}
	return kept
}
