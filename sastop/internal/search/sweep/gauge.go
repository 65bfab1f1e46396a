package sweep

import (
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// One rule sets the probes' length. It grows while noise matters to the slopes, and shrinks
// once a pair's rise above the centre, which a linear model lacks, stands out of both.

// All are tuned.
const (
	// The length is in units, and changes by these factors in a round.
	shortest, longest, shorter, longer = 1e-6, 30, 0.8, 1.15
	// These are ratios of mean squares: of the rise to the noise and to the pair's difference, and of that difference to the noise.
	bent, notable, distinct = 6, 1e-3, 400
)

// A gauge sums squares over a round: for the loss or all residuals together, and for each limit.
type gauge struct {
	setting                   *method.Setting
	differences, rises, noise []float64
	centre                    []float64 // the last
	pairs, failed, repeats    float64
}

func newGauge(s *method.Setting) *gauge {
	room := func() []float64 { return make([]float64, 1+s.Limits) }
	return &gauge{setting: s, differences: room(), rises: room(), noise: room()}
}

// part is the place of output j's sums.
func (g *gauge) part(j int) int { return max(j+1-g.setting.Objectives(), 0) }

func (g *gauge) addPair(centre, plus, minus []float64) {
	if centre == nil {
		return
	}
	if plus == nil || minus == nil {
		g.failed++
		return
	}
	g.pairs++
	for j, y := range centre {
		g.differences[g.part(j)] += numeric.Square((plus[j] - minus[j]) / 2)
		g.rises[g.part(j)] += numeric.Square((plus[j]+minus[j])/2 - y)
	}
}

func (g *gauge) addCentre(centre []float64) {
	if centre == nil {
		return
	}
	for j, y := range g.centre {
		g.noise[g.part(j)] += numeric.Square(centre[j]-y) / 2
	}
	if g.centre != nil {
		g.repeats++
	}
	g.centre = centre
}

// factor returns what the length is to be multiplied by.
func (g *gauge) factor() float64 {
	if g.failed > 2*g.pairs {
		return shorter
	}
	factor := 1.0
	for k := 0; k < len(g.noise) && g.repeats > 0 && g.pairs > 0; k++ {
		noise, rise, difference := g.noise[k]/g.repeats, g.rises[k]/g.pairs, g.differences[k]/g.pairs
		if rise > bent*noise && rise > notable*difference {
			return shorter
		}
		if difference < distinct*noise || difference+g.differences[0] == 0 {
			factor = longer
		}
	}
	return factor
}
