package sastop

// Progress is where a run stands.
type Progress struct {
	Iterations  int64 `json:"iterations"`
	Evaluations int64 `json:"evaluations"`
	// Theta is the estimate so far.
	Theta []float64 `json:"theta"`
	// Loss is the mean of recent measurements, which lie around Theta.
	Loss *float64 `json:"loss"`
	Rule Rule     `json:"rule"`
	// Bound is what the rule could claim at its latest look, if anything.
	Bound     *float64 `json:"bound"`
	Tolerance float64  `json:"tolerance,omitempty"`
	// Note says why there is no bound yet, where that is known.
	Note string `json:"note,omitempty"`
	// Elapsed is the time spent working.
	Elapsed Duration `json:"elapsed"`
	// Fraction is the share of the run that is done, from 0 to 1, by the
	// nearest budget or the rule's prediction of its stop.
	Fraction float64 `json:"fraction"`
	// Remaining predicts the time until the run ends. Zero means not known.
	Remaining Duration `json:"remaining,omitempty"`
}
