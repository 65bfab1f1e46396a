package sastop

// Reason says why a run ended.
type Reason string

// The reasons.
const (
	ToleranceMet    Reason = "tolerance_met"
	BudgetExhausted Reason = "budget_exhausted"
	Stopped         Reason = "stopped"
)

// Result is a run's estimate and what can be claimed of it.
type Result struct {
	Reason Reason `json:"reason"`
	Rule   Rule   `json:"rule"`
	// Bound is what the rule can claim, whatever the reason, or nil where it
	// can claim nothing. Where parameters carry tolerances, it is a multiple
	// of them, and Tolerance is 1.
	Bound      *float64 `json:"bound"`
	Tolerance  float64  `json:"tolerance,omitempty"`
	Confidence float64  `json:"confidence"`
	// Claim says the same in words.
	Claim string    `json:"claim"`
	Names []string  `json:"names"`
	Theta []float64 `json:"theta"`
	// Uncertainty holds the half-width of each parameter's own interval at
	// Confidence, under the rules that give one.
	Uncertainty []float64 `json:"uncertainty,omitempty"`
	// Interval holds those intervals' ends where some parameter has Log, since they then
	// reach farther up than down. Uncertainty is the longer side.
	Interval [][2]float64 `json:"interval,omitempty"`
	// Loss is the objective at Theta, or nil where only gradients are measured.
	Loss *Mean `json:"loss"`
	// Saving is how much better the objective is at Theta than at the start, on fresh
	// seeds that the two share. It is nil where there is no loss, or no budget for it.
	Saving *Mean `json:"saving,omitempty"`
	// Outputs holds the mean of each numeric further key at Theta, on fresh seeds, and
	// StartOutputs the same at the start. Of over 100 keys, they hold the first by name.
	Outputs      map[string]Mean `json:"outputs,omitempty"`
	StartOutputs map[string]Mean `json:"start_outputs,omitempty"`
	// Residuals holds those of least squares at Theta, on fresh seeds.
	Residuals []Residual `json:"residuals,omitempty"`
	// LimitsMet says whether Theta meets all the spec's limits, at Confidence. If not, no
	// point was found that does, and Theta is the nearest. It is nil where there are none.
	LimitsMet *bool   `json:"limits_met,omitempty"`
	Limits    []Limit `json:"limits,omitempty"`
	// Effects says how much the objective depends on each free parameter near Theta. Those
	// that matter come first, from the largest down. It is empty where the run cannot tell.
	Effects []Effect `json:"effects,omitempty"`

	Iterations  int64    `json:"iterations"`
	Evaluations int64    `json:"evaluations"`
	Warnings    []string `json:"warnings"`
	// Failed counts the evaluations that OnFailure left out.
	Failed int64 `json:"failed,omitempty"`
	// EvaluationsNeeded estimates how many more measurements would meet the
	// tolerance, where that can be told.
	EvaluationsNeeded int64 `json:"evaluations_needed,omitempty"`
	// Table is the problem's own account of the start and the estimate.
	Table *Table `json:"table,omitempty"`
}

// Mean is a sample mean and its standard error. That of a result's loss, saving or outputs is widened
// for how few seeds it rests on, so that two of them make an interval of about 95%.
type Mean struct {
	Mean   float64 `json:"mean"`
	Stderr float64 `json:"stderr"`
}

// Residual is by how much the estimate misses one observation.
type Residual struct {
	Mean   float64 `json:"mean"`
	Stderr float64 `json:"stderr"`
	// Noise is its standard deviation from seed to seed.
	Noise float64 `json:"noise"`
}

// Limit is how the estimate stands to one of the spec's limits. A chain has one for each link.
type Limit struct {
	// Limit is such as "level >= 0.8", and Output its key in Result.Outputs.
	Limit  string `json:"limit"`
	Output string `json:"output"`
	Met    bool   `json:"met"`
	// Binding says that the limit holds the loss up. Price is then about how much the
	// loss would improve for each unit by which the limit were eased, by the search's model.
	Binding bool    `json:"binding"`
	Price   float64 `json:"price"`
}

// Effect is how the objective depends on one parameter, while the others stay at the estimate. It is
// from a parabola through the search's own measurements, and no claim.
type Effect struct {
	Name    string  `json:"name"`
	Finding Finding `json:"finding"`
	// Change is that of the objective when the parameter moves by Step, which goes to the side where the objective gets worse by more.
	Step   float64 `json:"step"`
	Change Mean    `json:"change"`
	// Extrapolated says that Step reaches well beyond the measurements, so Change holds only if the parabola does.
	Extrapolated bool `json:"extrapolated,omitempty"`
	// Held is "min" or "max" if that bound keeps the parameter from a better value. Price is then about how much the
	// objective would improve for each unit by which the bound were moved. It is nil if a constraint holds the parameter too.
	Held  string `json:"held,omitempty"`
	Price *Mean  `json:"price,omitempty"`
	// Curve samples the parabola, for the few parameters that matter most.
	Curve []CurvePoint `json:"curve,omitempty"`
}

// Finding says whether a parameter has shown an effect.
type Finding string

// The findings.
const (
	Matters  Finding = "matters"   // its effect stands out of the noise
	NoEffect Finding = "no_effect" // none does, and any is under a tenth of the largest
	Unclear  Finding = "unclear"   // none does, but the noise could hide one
)

// CurvePoint is the change in the objective at an offset from the estimate.
type CurvePoint struct {
	Offset float64 `json:"offset"`
	Change Mean    `json:"change"`
}

// Table compares quantities at the start and at the estimate.
type Table struct {
	Title string `json:"title"`
	Rows  []Row  `json:"rows"`
	Note  string `json:"note,omitempty"`
}

// Row is one quantity of a Table.
type Row struct {
	Name   string  `json:"name"`
	Before float64 `json:"before"`
	After  float64 `json:"after"`
}

// Trace is a run's path, thinned to a few hundred points that are spaced
// about evenly in the logarithm of the iteration.
type Trace struct {
	// Parameters holds the indices of the traced parameters: the free ones, or
	// an even sample of them where there are many.
	Parameters []int
	Points     []TracePoint
}

// TracePoint sums up the iterations since the point before it. A figure that
// is not known is NaN.
type TracePoint struct {
	Iteration   int64
	Evaluations int64
	// Loss is the mean of the iterations' own measurements.
	Loss float32
	// Step is the length of the last step, |θ_k − θ_k−1|.
	Step float32
	// Bound is the rule's latest bound.
	Bound float32
	// Theta is the iterate, in the order of Trace.Parameters.
	Theta []float64
}
