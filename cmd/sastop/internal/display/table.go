package display

import "strings"

// alignment is how a column's cells line up.
type alignment int

const (
	left alignment = iota
	right
	point // at the decimal point, under a header that is set right
)

// table lines up rows under a header, if there is one. Every line has the same
// width, and a column with nothing under its header is left out.
// text/tabwriter would count a wide character as one column.
func table(aligns []alignment, header []string, rows [][]string) []string {
	var lines []string
	for c, align := range aligns {
		column := make([]string, len(rows))
		for r, row := range rows {
			column[r] = row[c]
		}
		if widest(column) == 0 {
			continue
		}
		if align == point {
			alignPoints(column)
		}
		if header != nil {
			column = append([]string{header[c]}, column...)
		}
		if lines == nil {
			lines = make([]string, len(column))
		}
		width := widest(column)
		for r, cell := range column {
			if align == left {
				lines[r] += "  " + cell + spaces(width-cells(cell))
			} else {
				lines[r] += "  " + spaces(width-cells(cell)) + cell
			}
		}
	}
	return lines
}

func widest(texts []string) (width int) {
	for _, text := range texts {
		width = max(width, cells(text))
	}
	return width
}

// alignPoints pads numbers so that, set right, their decimal points line up.
func alignPoints(numbers []string) {
	fractions := make([]string, len(numbers))
	for i, number := range numbers {
		if at := strings.IndexAny(number, ".e"); at >= 0 {
			fractions[i] = number[at:]
		}
	}
	width := widest(fractions)
	for i := range numbers {
		numbers[i] += spaces(width - len(fractions[i]))
	}
}

// fold sets a long table in as many columns as fit the width, each under the
// header. It reads downwards, as ls does.
func fold(lines []string, width int) []string {
	const gap, minHeight = "  ", 10
	header, rows := lines[0], lines[1:]
	columns := max(1, min((width+len(gap))/(cells(header)+len(gap)), len(rows)/minHeight))
	height := (len(rows) + columns - 1) / columns
	folded := make([]string, 1+height)
	for i, row := range rows {
		if i%height == 0 {
			folded[0] += header + gap
		}
		folded[1+i%height] += row + gap
	}
	return trimmed(folded)
}

func trimmed(lines []string) []string {
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " ")
	}
	return lines
}

// Figure is one labelled fact about a run or a study.
type Figure struct {
	Label, Value string
	// Note qualifies the value, and may be empty.
	Note string
}

func figureLines(figures []Figure) []string {
	var rows [][]string
	for _, f := range figures {
		if f.Note != "" {
			f.Value += " (" + f.Note + ")"
		}
		rows = append(rows, []string{f.Label, f.Value})
	}
	return trimmed(table([]alignment{left, left}, nil, rows))
}
