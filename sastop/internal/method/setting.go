package method

import (
	"math/bits"

	"github.com/sastop/sastop/sastop/internal/space"
)

// Setting is what the spec says about the search. It is not stored.
type Setting struct {
	Space        *space.Space
	Seed         int64
	Gradient     bool // an answer is a gradient
	Common       bool // compared measurements share a seed
	Replications int
	// Residuals, unless 0, is the number with which an answer begins, in place of a loss.
	// Limits is the number of excesses with which it ends. The mean of each is to be at most 0.
	Residuals, Limits int
	// Width is the number of measurements to keep in flight, or 0 for rounds that do not overlap.
	Width int
	Gains Gains
	// Dispersed says that the caller needs the covariance Σ of a recursion's gradients.
	Dispersed bool
}

// Gains are the user's. Zero and nil mean not given.
type Gains struct {
	Step, Perturbation                       float64
	StepOffset, StepDecay, PerturbationDecay *float64
}

// Cost is the number of measurements that an iteration stands for.
func (s *Setting) Cost() int {
	if s.Gradient {
		return s.Replications
	}
	return 2 * s.Replications
}

// Outputs is the number of values in an answer.
func (s *Setting) Outputs() int {
	if s.Gradient {
		return s.Space.N
	}
	return s.Objectives() + s.Limits
}

// Lag is the most rounds that are out at once under a Width.
const Lag = 5

// Rounds are taken in in their order, so a slow measurement holds up all that were planned after it. Where times are
// lognormal with σ = 0.5, the slowest of 32 takes about 2.5 times the mean, and the slowest of 1,000 about 4.5 times. So that
// many times Width must be out: a round is half a Width of up to 64, and an eighth more for each doubling. Derived.
const (
	eighthsOfNarrow = 4
	narrowBits      = 6
)

// Overlap returns how many rounds may be out at once, and how many measurements each should at least hold.
func (s *Setting) Overlap() (rounds, size int) {
	if s.Width == 0 {
		return 1, 0
	}
	eighths := eighthsOfNarrow
	if s.Outputs() == 1 { // the checkpoint has no room for more of a longer answer
		eighths += max(bits.Len(uint(s.Width-1))-narrowBits, 0)
	}
	return Lag, (s.Width*eighths + 7) / 8
}
