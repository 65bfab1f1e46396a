package main

import (
	"fmt"
	"math"
)

// dot is one cell's gaps, in percent.
type dot struct {
	label      string
	ours, peer float64
}

// plot draws a row for each cell, on a logarithmic axis from 1% to 100%.
func plot(dots []dot) []byte {
	const width, left, decade, top, row = 680, 190, 225, 62, 19
	const ours, peer = "#1f6feb", "#b35900"
	x := func(gap float64) float64 { return left + decade*math.Log10(min(max(gap, 1), 100)) }
	bottom := top + row*len(dots)
	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" font-family="sans-serif" font-size="12">
<rect width="100%%" height="100%%" fill="white"/>
<text x="12" y="20" font-size="14">Share of the start's gap that is left (further left is better)</text>
<text x="12" y="44" fill="#555">Problem, measurements</text>
<text x="%[3]d" y="44" fill="%[4]s">● sastop</text><text x="%[5]d" y="44" fill="%[6]s">○ the best peer in that row</text>
`, width, bottom+24, left, ours, left+80, peer)
	for _, gap := range []float64{1, 3, 10, 30, 100} {
		tick := fmt.Sprint(gap)
		if gap == 1 {
			tick = "≤ 1"
		}
		svg = fmt.Appendf(svg, `<path d="M%.0f %dV%d" stroke="#ddd"/><text x="%.0[1]f" y="%[4]d" text-anchor="middle">%s%%</text>`+"\n", x(gap), top-row/2, bottom-row/2, bottom+10, tick)
	}
	for i, d := range dots {
		y := top + row*i
		svg = fmt.Appendf(svg, `<text x="12" y="%d">%s</text><path d="M%.0f %dH%.0f" stroke="#999"/>`, y+4, d.label, x(d.ours), y, x(d.peer))
		svg = fmt.Appendf(svg, `<circle cx="%.0f" cy="%d" r="5.5" fill="white" stroke="%s" stroke-width="2"/><circle cx="%.0f" cy="%[2]d" r="4" fill="%[5]s"/>`+"\n", x(d.peer), y, peer, x(d.ours), ours)
	}
	return append(svg, "</svg>\n"...)
}
