package report

import (
	"github.com/sastop/sastop/cmd/sastop/internal/display"
	"github.com/sastop/sastop/sastop"
)

func outputSection(result sastop.Result) section {
	header, rows := display.Outputs(result)
	if rows == nil {
		return section{}
	}
	return section{Heading: "Outputs", Note: "Means on fresh seeds, with their standard errors.", Tables: []table{{Header: header, Rows: rows, Flush: true}}}
}
