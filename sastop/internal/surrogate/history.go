package surrogate

// History is what a search remembers of the stencils before this one.
type History struct {
	Changed bool // some answer has differed from another of its frame
	Noisy   bool // some frame has differed from another of its kind
	Shared  bool // seeds cancelled most of the noise, when that was last known
	// Rarity is the largest kurtosis of any sample's slopes. It is about q if one seed in q makes up their noise.
	Rarity float64
	// Tried counts the samples that were given up when they were large enough for a claim.
	Tried float64
	// SteppedAt is the count of measurements when a long step last won a race.
	SteppedAt int64
	// Softened counts, for each axis, the lengths in a row at which the loss levelled off, as at a kink.
	Softened []int
	// Idle marks the axes that have grown to a hundred times their length without reaching a misfit.
	Idle []bool

	// The rest proves nothing. It serves to name the cause when nothing can be claimed.

	Failures  float64 // measurements that gave no number
	Retreated bool    // an axis is kept short by where they fail
}
