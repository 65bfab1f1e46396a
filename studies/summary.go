package studies

import "github.com/sastop/sastop/sastop"

// Summary holds a study's figures. A figure that cannot be told is nil.
type Summary struct {
	Problem   string      `json:"problem"`
	Rule      sastop.Rule `json:"rule"`
	Tolerance float64     `json:"tolerance"`
	// Box is set where the parameters carry the tolerances. Tolerance is then 1,
	// and Error is the largest distance along a parameter, in its tolerances.
	Box        bool    `json:"box,omitempty"`
	Confidence float64 `json:"confidence"`
	Trials     int     `json:"trials"`
	// Claims counts the trials that ended with the tolerance met.
	Claims int `json:"claims"`
	// Failures counts the trials that ended in an error. No other figure includes them.
	Failures int `json:"failures"`
	// Iterations and Evaluations are the stopping times.
	Iterations  Distribution `json:"iterations"`
	Evaluations Distribution `json:"evaluations"`
	// Error is the distance to the true minimum. Under the gap rule it is the loss above
	// that minimum's, and under the improvement rule the loss gained by carrying on for as many iterations again.
	Error *Distribution `json:"error"`
	// Coverage is the share of claims that were true.
	Coverage *sastop.Mean `json:"coverage"`
	// FalseClaims is the share of trials that made a claim which was false.
	FalseClaims *sastop.Mean `json:"false_claims"`
	Warnings    []string     `json:"warnings"`
}

// Distribution describes one figure over the trials.
type Distribution struct {
	Mean   float64 `json:"mean"`
	Stderr float64 `json:"stderr"`
	Median float64 `json:"median"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
	// Histogram counts the trials in each bin.
	Histogram []int `json:"histogram"`
	// Edges runs from Min to Max, and bin i from Edges[i] up to Edges[i+1]. The
	// bins have equal widths, or equal ratios where the tail is long.
	Edges []float64 `json:"edges"`
}
