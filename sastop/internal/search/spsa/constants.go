package spsa

// Adaptive's constants. They are tuned on drawn problems of 21 to 300 parameters, unless they say otherwise.
const (
	// Rounds.
	usualRound   = 16    // measurements, which keep a pool of workers busy
	framedPairs  = 3     // the pairs along Δ that share the centre's seed
	twinDistance = 0.02  // in lengths
	settled      = 100.0 // from this many times the patience on, only one round in sparseFrames has a frame
	sparseFrames = 8

	// The gauge.
	leastMemory = 5.0   // rounds
	memoryShare = 0.1   // of the rounds so far
	firstLeeway = 3.0   // times the usual size marks an outlier
	outdated    = 100.0 // a round this many times smaller than the gauge replaces it
	standingOut = 2.0   // times the noise is a difference that shows

	// The lengths and the step.
	leastPatience  = 200.0 // iterations, so that few parameters still get some rounds
	slopeRise      = 0.7   // of the half difference is the rise wanted where there is no noise
	noiseRise      = 2.6   // times √n and the noise is the rise wanted where there is nothing else
	fallRise       = 0.5   // of the loss's fall so far is the most rise that noise may call for
	steepness      = 3.0   // the curvature along the gradient, over the mean; late steps under a Width need it this high
	lengthRate     = 0.6   // the power of its change that a round makes in the common length
	lengthPatience = 4.0   // times the step's patience passes before the lengths begin to fall
	mostGrowth     = 1.5   // in a change of the common length
	mostCut        = 10.0  // in a change of any length
	shortestSingle = 0.1   // the least common length that a single stands for
	leastChange    = 3.0   // of one coordinate's length; less is put down to chance
	wholeLength    = 0.5   // the least for a whole number; derived: the two points of a pair then differ by one
	// The longest probe, in scales, in ranges, and else in first lengths.
	mostScales = 4.0
	mostRanges = 0.25
	mostFirsts = 1e7

	// The share of the pairs that are singles, and the singles over which it is averaged.
	firstSingles = 0.15
	leastSingles = 0.02
	mostSingles  = 0.6
	singleMemory = 10.0

	// Races.
	blockRounds = 4    // in the shortest block
	raceShare   = 0.06 // of a block's measurements
	leastLaps   = 4.0
	mostLaps    = 40
	sureScore   = 2.0 // standard errors
	roundings   = 2   // the random ones in a race
	trustFactor = 1.5
	mostTrust   = 1e6
	retreat     = 4.0 // a refusal divides the lengths by this
	refuting    = 3   // successive refusals are a stall

	// Gradients: how fast the logarithms of the common step and of each coordinate's change.
	commonRate = 0.5
	ownRate    = 0.2
)
