package surrogate

// Stretch sums up a block of an iteration θ ← θ − a_k Rĝ, for a rule that knows no H.
// Squared lengths are in the metric of R⁻¹, in which one over a time is an amount of loss.
type Stretch struct {
	End        int64 // the iteration after it
	Iterations float64
	Time       float64 // the sum of the steps a_k
	Shift      float64 // the squared distance of the iterates' mean from that of the block before
	Variance   float64 // of the iterates
	Path       float64 // the sum of the squared steps
	Pressed    float64 // the sum of what bounds cut off a step, times the mean's distance from them
}
