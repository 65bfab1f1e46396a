package spsa

import (
	"cmp"
	"errors"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// ErrDiverged says that the step is too large.
var ErrDiverged = errors.New("diverged")

// The signs of divergence. All are tuned.
const (
	farLarger   = 1e4 // than the first gradient
	farLonger   = 1e3 // than a perturbation
	mostRunaway = 4
	// After the settling iterations, one in each stride is checked for a bounce.
	settling, stride, mostBounces = 50, 5, 12
)

// runsAway reports whether the gradient has kept growing, far past any noise.
func (t *Textbook) runsAway(size, a float64) bool {
	t.First = cmp.Or(t.First, size)
	if size == 0 && t.Runaway > 0 { // so far out that rounding swallows the perturbation
		return true
	}
	if size <= farLarger*t.First {
		t.Runaway = 0
		return false
	}
	move := a * size * slices.Max(t.Iterate.move)
	if move > farLonger*slices.Max(t.Iterate.unit) {
		t.Runaway++
	}
	return !numeric.Finite(move) || t.Runaway > mostRunaway
}

// bounces reports whether the step would diverge but for the bounds.
func (t *Textbook) bounces(a float64) bool {
	it := &t.Iterate
	if it.K < settling || it.K%stride != 0 || !it.setting.Space.Bounded {
		return false
	}
	sp := it.setting.Space
	for i, x := range it.Theta {
		if to := x - a*it.move[i]*it.direction[i]; min(x, to) <= sp.Low[i] && max(x, to) >= sp.High[i] {
			t.Bounces++
			return t.Bounces >= mostBounces
		}
	}
	t.Bounces = 0
	return false
}
