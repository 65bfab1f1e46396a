package main

import (
	"fmt"
	"math"
	"strings"
)

// A profile is the percentage of runs that each solver has solved, by the budget (Moré and Wild, 2009).
type profile struct {
	title, goal string
	multiples   []int       // of p + 1
	solved      [][]float64 // by solver, and then by budget
}

// plot draws profiles side by side. Their colours can be told apart by the colour-blind, and their dashes in grey.
func plot(profiles []profile, solvers []string) []byte {
	const panel, left, span, top, height = 270, 44, 205, 76, 180
	strokes := [...][2]string{{"#1f63b5", "none"}, {"#c2570c", "6 3"}, {"#566273", "2 3"}}
	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" font-family="sans-serif" font-size="12">
<rect width="100%%" height="100%%" fill="white"/>
`, panel*max(len(profiles), 2), top+height+44)
	for i, name := range solvers {
		svg = fmt.Appendf(svg, `<path d="M%d 14h28" stroke="%s" stroke-dasharray="%s" stroke-width="2"/><text x="%d" y="18">%s</text>`+"\n",
			left+130*i, strokes[i][0], strokes[i][1], left+130*i+34, name)
	}
	for k, p := range profiles {
		origin, first, last := k*panel+left, float64(p.multiples[0]), float64(p.multiples[len(p.multiples)-1])
		x := func(multiple int) float64 {
			return float64(origin) + span*math.Log(float64(multiple)/first)/math.Log(last/first)
		}
		y := func(percent float64) float64 { return top + height*(1-percent/100) }
		svg = fmt.Appendf(svg, `<text x="%d" y="48" font-weight="bold">%s</text><text x="%[1]d" y="64" fill="#555">%[3]s</text>`+"\n", origin, p.title, p.goal)
		for percent := 0.0; percent <= 100; percent += 25 {
			svg = fmt.Appendf(svg, `<path d="M%d %.0fh%d" stroke="#ddd"/><text x="%d" y="%.0f" text-anchor="end">%.0f%%</text>`+"\n", origin, y(percent), span, origin-6, y(percent)+4, percent)
		}
		for _, multiple := range p.multiples {
			svg = fmt.Appendf(svg, `<text x="%.0f" y="%d" text-anchor="middle">%d</text>`+"\n", x(multiple), top+height+16, multiple)
		}
		svg = fmt.Appendf(svg, `<text x="%d" y="%d" text-anchor="middle" fill="#555">measurements, in multiples of p + 1</text>`+"\n", origin+span/2, top+height+34)
		for i, solved := range p.solved {
			var points []string
			for j, percent := range solved {
				points = append(points, fmt.Sprintf("%.0f,%.0f", x(p.multiples[j]), y(percent)))
			}
			svg = fmt.Appendf(svg, `<polyline points="%s" fill="none" stroke="%s" stroke-dasharray="%s" stroke-width="2"/>`+"\n", strings.Join(points, " "), strokes[i][0], strokes[i][1])
		}
	}
	return append(svg, "</svg>\n"...)
}
