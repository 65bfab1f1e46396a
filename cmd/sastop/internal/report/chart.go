package report

import (
	"bytes"
	"fmt"
	"html/template"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/sastop/sastop/internal/figure"
)

// Blue against orange can be told apart by the colour-blind, and the dashes do
// it in grey print.
var (
	dataColor  = color.NRGBA{0x1f, 0x63, 0xb5, 0xff}
	barColor   = color.NRGBA{0x6f, 0x9f, 0xd8, 0xff}
	markColor  = color.NRGBA{0xc2, 0x57, 0x0c, 0xff}
	bandColor  = color.NRGBA{0xfb, 0xd9, 0xb8, 0xff}
	errorColor = color.NRGBA{0xcf, 0xe0, 0xf4, 0xff}
	inkColor   = color.NRGBA{0x56, 0x62, 0x73, 0xff}
	gridColor  = color.NRGBA{0xe8, 0xeb, 0xef, 0xff}

	typeface = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 13}
)

// size is a chart's dimensions, near those at which a phone shows it so that
// its text stays legible, and the most ticks on each axis.
type size struct {
	width, height  vg.Length
	xTicks, yTicks int
}

var (
	large  = size{380, 260, 7, 7}
	medium = size{330, 210, 6, 6}
	small  = size{200, 140, 4, 5}
)

// chart collects what is drawn on a pair of axes, from the back to the front.
type chart struct {
	size   size
	x, y   axis
	layers []plot.Plotter
}

// points returns the positions of those that are known.
func (c *chart) points(xs, ys []float64) (points plotter.XYs) {
	for i := range xs {
		if x, y := c.x.position(xs[i]), c.y.position(ys[i]); figure.Finite(x) && figure.Finite(y) {
			points = append(points, plotter.XY{X: x, Y: y})
		}
	}
	return points
}

// curve joins points.
func (c *chart) curve(xs, ys []float64) {
	c.layers = append(c.layers, &plotter.Line{XYs: c.points(xs, ys), LineStyle: draw.LineStyle{Color: dataColor, Width: 1.4}})
}

// dots marks points, if they are few.
func (c *chart) dots(xs, ys []float64) {
	if len(xs) <= 25 {
		dot := draw.GlyphStyle{Color: dataColor, Radius: 2.2, Shape: draw.CircleGlyph{}}
		c.layers = append(c.layers, &plotter.Scatter{XYs: c.points(xs, ys), GlyphStyle: dot})
	}
}

func (c *chart) line(xs, ys []float64) {
	c.curve(xs, ys)
	c.dots(xs, ys)
}

// band fills the room between two curves.
func (c *chart) band(xs, lows, highs []float64) {
	back := c.points(xs, highs)
	slices.Reverse(back)
	c.layers = append(c.layers, &plotter.Polygon{XYs: []plotter.XYs{append(c.points(xs, lows), back...)}, Color: errorColor})
}

// box fills a rectangle between two positions on each axis.
func (c *chart) box(x0, x1, y0, y1 float64, fill color.Color) {
	if figure.Finite(x0 + x1 + y0 + y1) {
		corners := plotter.XYs{{X: x0, Y: y0}, {X: x1, Y: y0}, {X: x1, Y: y1}, {X: x0, Y: y1}}
		c.layers = append(c.layers, &plotter.Polygon{XYs: []plotter.XYs{corners}, Color: fill})
	}
}

// markY draws a level, and names it at the left, where a path has yet to reach it.
func (c *chart) markY(value float64, label string) {
	y := c.y.position(value)
	style := text.Style{YAlign: text.YTop}
	offset := vg.Point{X: 4, Y: -2}
	if y > 0.5 {
		style.YAlign, offset.Y = text.YBottom, 3
	}
	c.mark(plotter.XY{X: 1, Y: y}, plotter.XY{X: 0, Y: y}, label, style, offset)
}

// markX draws an upright line, and names it at the top, on the side with more room.
func (c *chart) markX(value float64, label string) {
	x := c.x.position(value)
	style := text.Style{YAlign: text.YTop}
	offset := vg.Point{X: 4}
	if x > 0.5 {
		style.XAlign, offset.X = text.XRight, -4
	}
	c.mark(plotter.XY{X: x, Y: 0}, plotter.XY{X: x, Y: 1}, label, style, offset)
}

// mark draws a dashed line with its label at the end.
func (c *chart) mark(start, end plotter.XY, label string, style text.Style, offset vg.Point) {
	if !figure.Finite(end.X + end.Y) {
		return
	}
	dashed := draw.LineStyle{Color: markColor, Width: 1.2, Dashes: []vg.Length{5, 3}}
	c.layers = append(c.layers, &plotter.Line{XYs: plotter.XYs{start, end}, LineStyle: dashed})
	if label != "" {
		style.Color, style.Font, style.Handler = markColor, typeface, plot.DefaultTextHandler
		c.layers = append(c.layers, &plotter.Labels{
			XYs: plotter.XYs{end}, Labels: []string{label}, TextStyle: []text.Style{style}, Offset: offset,
		})
	}
}

// SVG draws the chart as an element for the page. It is safe there because a
// chart holds no text of the user's.
func (c *chart) SVG() (template.HTML, error) {
	p := plot.New()
	p.BackgroundColor = nil
	faint := draw.LineStyle{Color: gridColor, Width: 0.8}
	p.Add(&plotter.Grid{Vertical: faint, Horizontal: faint})
	p.Add(c.layers...)
	setAxis(&p.X, c.x, c.size.xTicks)
	setAxis(&p.Y, c.y, c.size.yTicks)

	canvas := vgsvg.New(c.size.width, c.size.height)
	p.Draw(draw.New(canvas))
	var document bytes.Buffer
	if _, err := canvas.WriteTo(&document); err != nil {
		return "", fmt.Errorf("drawing a plot: %w", err)
	}
	_, element, _ := bytes.Cut(document.Bytes(), []byte("<svg")) // HTML has no place for the XML prolog
	return template.HTML("<svg" + string(element)), nil
}

func setAxis(to *plot.Axis, from axis, maxTicks int) {
	ticks, label := from.ticks(maxTicks)
	to.Min, to.Max, to.Padding = 0, 1, 0
	to.Color = inkColor
	to.Label.Text, to.Label.Padding = label, 4
	to.Label.TextStyle.Font, to.Label.TextStyle.Color = typeface, inkColor
	to.Tick.Marker = plot.ConstantTicks(ticks)
	to.Tick.Length, to.Tick.Color = 4, inkColor
	to.Tick.Label.Font, to.Tick.Label.Color = typeface, inkColor
}
