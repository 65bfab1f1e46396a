package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/sastop/sastop/internal/figure"
)

type table struct {
	title  string
	header []string
	rows   [][]string
	notes  []string
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t table) markdown() string {
	line := func(cells []string) string { return "| " + strings.Join(cells, " | ") + " |\n" }
	text := "## " + t.title + "\n\n" + line(t.header) + "|---|" + strings.Repeat("--:|", len(t.header)-1) + "\n"
	for _, row := range t.rows {
		text += line(row)
	}
	for _, note := range t.notes {
		text += "\n" + note + "\n"
	}
	return text + "\n"
}

// withError writes a mean with its standard error, if it has one.
func withError(mean, stderr float64) string {
	words := strings.Fields(figure.PlusMinus(mean, stderr))
	for i, word := range words {
		if whole, err := strconv.Atoi(word); err == nil {
			words[i] = figure.Count(whole)
		}
	}
	return strings.Join(words, " ")
}

func percent(mean, stderr float64) string {
	return fmt.Sprintf("%.2f ± %.2f%%", 100*mean, 100*stderr)
}

// sample sums up observations of one number.
type sample struct{ count, sum, squares float64 }

func (s *sample) add(v float64) { s.merge(sample{1, v, v * v}) }

func (s *sample) merge(o sample) {
	s.count, s.sum, s.squares = s.count+o.count, s.sum+o.sum, s.squares+o.squares
}

func (s sample) mean() float64 { return s.sum / s.count }

func (s sample) variance() float64 { return max(s.squares-s.sum*s.mean(), 0) / (s.count - 1) }

func (s sample) estimate() (mean, stderr float64) { return s.mean(), math.Sqrt(s.variance() / s.count) }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
