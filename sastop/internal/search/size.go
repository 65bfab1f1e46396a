package search

import "github.com/sastop/sastop/sastop/internal/numeric"

// Numbers bounds how many a search stores, with the answers of a round.
func (s *Setting) Numbers() int {
	n := s.Space.N
	// Theta and the average's two vectors. A round's last answer is never stored.
	numbers := 3*n + (max(s.adaptiveRound(), s.Cost())-1)*s.Width() + s.Cost()/4
	if n > MaxModelled {
		return numbers + s.longestCheck()
	}
	if s.Dispersed && s.Known.Noise == nil {
		numbers += numeric.Pairs(n+1) / 2 // compact numbers take under half the room
	}
	if n > maxNewton && !s.Modelled {
		return numbers + s.longestCheck()
	}
	const perAxis = 80 // its line, its sums, its memory, and the points of a race
	// The axes, and for each pair its entry of H and two compact numbers.
	numbers += perAxis*n + n*n + 2*numeric.Pairs(n) + (s.widestRound()+4*n/s.Width()+5)*s.Width()
	if n <= maxNewton+2 {
		numbers += 2 * n * n // the slopes beside each axis, and the prior's H
	}
	if s.opens() && s.Gains.Step == 0 && s.Gains.Perturbation == 0 { // its journal, and a round's points and answers
		return max(numbers, journalNumbers+2*widestOpening*(n+2)+n*(n+perAxis/4))
	}
	return numbers
}

// adaptiveRound is the width of Adaptive's rounds, as far as a checkpoint has room for their answers.
func (s *Setting) adaptiveRound() int { return min(usualRound, 1+4*roundNumbers/s.Width()) }

// longestCheck limits the race after a block.
func (s *Setting) longestCheck() int { return roundNumbers / 8 }
