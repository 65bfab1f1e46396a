package checkpoint

import "fmt"

// This file keeps the state within its limit where an answer has several outputs.

// MaxResiduals is the most that any run takes. The limit on the state allows fewer beside many parameters, or a width.
const MaxResiduals = 1000

// SetResiduals adopts the number that an answer has, unless a run with this packed spec could then outgrow its limit.
func (s *Setting) SetResiduals(count int, spec []byte) error {
	before := s.Search.Residuals
	for most := min(count, MaxResiduals); most > 0; most-- {
		if s.Search.Residuals = most; largestText(spec, s) > maxCheckpoint {
			continue
		}
		if most == count {
			return nil
		}
		s.Search.Residuals = before
		return fmt.Errorf("it has %d residuals, and this run takes at most %d: merge some observations, or use fewer parameters or a smaller width if that is under %d",
			count, most, MaxResiduals)
	}
	s.Search.Residuals = before
	return fmt.Errorf("it has %d residuals, and needs at least one", count)
}

// SeedsPerLoss is the number of measurements that one of the audit's losses takes.
func (s *Setting) SeedsPerLoss() int {
	if s.Search.Residuals > 0 {
		return 2
	}
	return 1
}

// RelayRound is the most measurements in a round for the audit, whose own rounds would take too much room.
func (s *Setting) RelayRound() int {
	const usual, numbers = 16, 1024 // as the audit's own
	_, least := s.Search.Overlap()
	return (max(numbers/s.Search.Outputs(), usual, least) + 1) &^ 1
}

// ClosingOutputs is the number of values that the ending keeps of an answer. Of a gradient, it keeps one to tell a failure by.
func (s *Setting) ClosingOutputs() int {
	if s.Search.Gradient {
		return 1
	}
	return s.Search.Outputs()
}

// LargestClosing bounds the measurements in a round of the ending.
func (s *Setting) LargestClosing() int {
	const least, numbers = 8, 1600 // four seeds, and under a twentieth of a checkpoint
	return min(max(numbers/s.ClosingOutputs(), least), MaxFinal)
}
