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

func limitSection(result sastop.Result) section {
	header, rows := display.Limits(result)
	if rows == nil {
		return section{}
	}
	return section{Heading: "Limits", Note: "The gain is by the search's model, and holds for a little slack only.", Tables: []table{{Header: header, Rows: rows, Flush: true}}}
}

// missSection shows the residuals that are missed, and folds the others away.
func missSection(result sastop.Result) section {
	const least, most = 10, 40 // rows that are open
	header, rows, missed := display.Misses(result)
	if rows == nil {
		return section{}
	}
	s := section{Heading: "Residuals", Note: display.MissNote(missed, len(rows)) + " Any that do come first. They are numbered from 1, in the order of the answer."}
	return s.folded(table{Header: header, Rows: rows, Flush: true}, min(max(missed, least), most))
}
