package sastop

import (
	"encoding/json"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/further"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// This file turns an objective's answer into the outputs that the engine works with.

func (r *Run) answerSize() int {
	if r.setting.Gradient {
		return len(r.spec.Parameters)
	}
	return r.setting.Objectives()
}

// keep writes the outputs of measurement i's answer into kept. All are NaN if any is not finite.
func (r *Run) keep(t *task, i int, answer []float64, noted json.RawMessage, kept []float64) (err error) {
	switch {
	case r.setting.Composite():
		if err = r.keepComposite(answer, noted, kept); err != nil {
			clear(kept)
			return r.badAnswer(t, i, err)
		}
	case r.setting.Gradient && !t.closing:
		r.keepGradient(t, i, answer, kept)
	default:
		kept[0] = r.sign * answer[0]
	}
	if !numeric.AllFinite(kept) {
		copy(kept, numeric.Filled(len(kept), math.NaN()))
	}
	return nil
}

func (r *Run) badAnswer(t *task, i int, cause error) error {
	return fmt.Errorf("the answer at %s cannot be used (%w): %w", r.request(*t, i), ErrPermanent, cause)
}

func (r *Run) keepGradient(t *task, i int, gradient, kept []float64) {
	for j, index := range r.space.Free {
		kept[j] = r.sign * gradient[index]
	}
	if r.space.Logs != nil {
		r.coordinates(t, i)
		for _, j := range r.space.Logs {
			kept[j] *= r.space.Value(j, r.x[j])
		}
	}
}

// keepComposite writes the loss or the residuals, and then each limit's excess. An answer that is not finite needs nothing else.
func (r *Run) keepComposite(answer []float64, noted json.RawMessage, kept []float64) (err error) {
	count := r.setting.Objectives()
	if !r.isSound(answer) {
		kept[0] = math.NaN()
		return nil
	}
	if len(answer) != count {
		return fmt.Errorf("it has %d residuals, and the first answer had %d", len(answer), count)
	}
	copy(kept, answer)
	if kept[0] *= r.sign; r.limits == nil {
		return nil
	}
	keys := further.Read(noted)
	for j, l := range r.limits {
		if kept[count+j], err = l.Excess(keys); err != nil {
			return err
		}
	}
	return nil
}

// isSound reports whether a loss is finite, or the sum of the residuals' squares.
func (r *Run) isSound(answer []float64) bool {
	if r.setting.Residuals == 0 {
		return numeric.Finite(answer[0])
	}
	return numeric.Finite(floats.Dot(answer, answer))
}
