package sastop

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sastop/sastop/internal/strict"
)

// Spec describes a run, and is also its file format. A zero field means the
// problem's default, or failing that sastop's.
type Spec struct {
	// Problem is a name registered on the worker.
	Problem string `json:"problem,omitempty"`
	// Options is a JSON object that is handed to the problem.
	Options json.RawMessage `json:"options,omitempty"`
	// Parameters may be left out where the problem supplies them.
	Parameters []Parameter `json:"parameters,omitempty"`
	// Constraints are linear equalities and inequalities over the parameters' names, such
	// as "low <= high - 1". No measurement and no result breaks one.
	Constraints []string `json:"constraints,omitempty"`
	// Limits hold the mean of a further output above or below a value, such as "level >= 0.8".
	// The start and the measurements may break them. See Note.
	Limits []string `json:"limits,omitempty"`
	// OnFailure says what becomes of a measurement that has failed all its attempts.
	OnFailure OnFailure `json:"on_failure,omitempty"`
	Maximize  bool      `json:"maximize,omitempty"`
	Method    Method    `json:"method,omitempty"`
	// Seed is the source of every random number in the run.
	Seed  int64 `json:"seed,omitempty"`
	Gains Gains `json:"gains,omitzero"`
	// Replications is the number of gradient estimates that one iteration
	// averages. They can be measured at the same time. The default is 1.
	Replications int `json:"replications,omitempty"`
	// Width is the number of measurements that the search keeps in flight, in rounds that overlap.
	// Unlike Measurement.Parallel, which it is the default for, it changes the result. Zero means rounds
	// that do not overlap, of about 16.
	Width int `json:"width,omitempty"`
	// CommonRandomNumbers gives the same seed to measurements that are
	// compared with each other. The default is true.
	CommonRandomNumbers *bool       `json:"common_random_numbers,omitempty"`
	Stop                Stop        `json:"stop,omitzero"`
	Budget              Budget      `json:"budget,omitzero"`
	Measurement         Measurement `json:"measurement,omitzero"`
}

// UnmarshalJSON refuses unknown keys, and names the place of an error.
func (s *Spec) UnmarshalJSON(data []byte) error {
	return strict.Decode(data, "", s)
}

// Parameter is one number to tune.
type Parameter struct {
	Name  string   `json:"name,omitempty"`
	Start float64  `json:"start" strict:"required"`
	Min   *float64 `json:"min,omitempty"`
	Max   *float64 `json:"max,omitempty"`
	// Tolerance, set on every free parameter, asks for a box around the
	// minimum instead of the ball of Stop.Tolerance.
	Tolerance float64 `json:"tolerance,omitempty"`
	// Scale is the size of a notable change. The search starts from it, and
	// gains that the spec gives are in multiples of it.
	Scale float64 `json:"scale,omitempty"`
	// Integer hands the objective whole numbers only.
	Integer bool `json:"integer,omitempty"`
	// Log searches a positive parameter by its natural logarithm. A tolerance on it is then
	// relative: 0.05 is about 5%.
	Log bool `json:"log,omitempty"`
	// Periodic joins Max to Min, as for an angle. The objective gets values from Min up to,
	// but without, Max, and distances go the shorter way round.
	Periodic bool `json:"periodic,omitempty"`
	// Fixed holds the parameter at Start, as does Min equal to Max.
	Fixed bool `json:"fixed,omitempty"`
}

// OnFailure is a policy for measurements that keep failing.
type OnFailure string

// The policies.
const (
	Fail OnFailure = "fail" // end the run with the error; the default
	Skip OnFailure = "skip" // leave the measurement out, as one of NaN is, and count it
)

// Method is the way a gradient is obtained.
type Method string

// The methods.
const (
	SPSA         Method = "spsa"          // from two measurements of the loss
	RobbinsMonro Method = "robbins-monro" // the objective returns a noisy gradient
	// LeastSquares takes noisy residuals, and minimises the sum of the squares of their means.
	LeastSquares Method = "least-squares"
)

// Gains set the step a_k = Step / (k + 1 + StepOffset)^StepDecay and the
// perturbation c_k = Perturbation / (k + 1)^PerturbationDecay. With a Step, a run
// is textbook SPSA or Robbins-Monro. Without any, it learns the curvature and finds its own steps.
type Gains struct {
	Step              float64  `json:"step,omitempty"`
	StepOffset        *float64 `json:"step_offset,omitempty"`
	StepDecay         *float64 `json:"step_decay,omitempty"`
	Perturbation      float64  `json:"perturbation,omitempty"`
	PerturbationDecay *float64 `json:"perturbation_decay,omitempty"`
}

// Rule is a stopping rule.
type Rule string

// The rules. docs/stopping.md says what each claims and assumes.
const (
	Distance    Rule = "distance"    // the estimate is near a local minimum
	Gap         Rule = "gap"         // the loss at the estimate is near a local minimum's
	Improvement Rule = "improvement" // as many iterations again would gain little
	Spectral    Rule = "spectral"    // the surrogate's dispersion is small
	Asymptotic  Rule = "asymptotic"  // the asymptotic dispersion is small
	None        Rule = "none"        // run until the budget is spent
)

// Stop says when the answer is good enough.
type Stop struct {
	// Rule is Distance by default where there is a tolerance, otherwise None.
	Rule Rule `json:"rule,omitempty"`
	// Tolerance is a Euclidean radius, or under Gap and Improvement an amount of loss.
	Tolerance float64 `json:"tolerance,omitempty"`
	// Confidence is 0.9 by default.
	Confidence float64 `json:"confidence,omitempty"`
	// MinSeeds is the fewest seeds that a claim may rest on. The default is 150 at a
	// confidence of 0.9. Fewer cost less, and may miss a rare outcome.
	MinSeeds int `json:"min_seeds,omitempty"`
	// Hessian is the objective's curvature H at the optimum, where it is known.
	Hessian [][]float64 `json:"hessian,omitempty"`
	// Noise is the covariance Σ of one iteration's gradient estimate, where it
	// is known.
	Noise [][]float64 `json:"noise,omitempty"`
}

// Budget ends a run when the first of its limits is reached. With no limit at
// all, a run takes at most a million iterations.
type Budget struct {
	Iterations int64 `json:"iterations,omitempty"`
	// Evaluations counts measurements, those of the final loss included.
	Evaluations int64 `json:"evaluations,omitempty"`
	// Time counts time spent working, not time paused or without a worker.
	Time Duration `json:"time,omitempty"`
}

// Measurement says how measurements are taken. None of it changes the result.
type Measurement struct {
	// Parallel is the most measurements taken at once. The default is the spec's Width,
	// and else 1, or 16 with a TaskQueue.
	Parallel int `json:"parallel,omitempty"`
	// Timeout limits one attempt at a measurement.
	Timeout Duration `json:"timeout,omitempty"`
	// Attempts is how often a measurement is tried before the run fails. The
	// default is 8, or 5 until the first measurement has succeeded.
	Attempts int `json:"attempts,omitempty"`
	// TaskQueue makes each measurement a Temporal activity on that queue.
	TaskQueue string `json:"task_queue,omitempty"`
	// Activity is that activity's name, "measure" by default.
	Activity string `json:"activity,omitempty"`
	// Heartbeat is that activity's heartbeat timeout, if it sends heartbeats.
	Heartbeat Duration `json:"heartbeat,omitempty"`
}

// Duration is a time.Duration that is written as "90s", "12h" or "2d".
type Duration time.Duration

// MarshalText writes the duration as time.Duration prints it.
func (d Duration) MarshalText() ([]byte, error) {
	return []byte(time.Duration(d).String()), nil
}

// UnmarshalText reads what time.ParseDuration reads, and a number of days.
func (d *Duration) UnmarshalText(text []byte) error {
	s := strings.ToLower(strings.ReplaceAll(string(text), " ", ""))
	if number, ok := strings.CutSuffix(s, "d"); ok {
		if days, err := strconv.ParseFloat(number, 64); err == nil {
			s = strconv.FormatFloat(24*days, 'f', -1, 64) + "h"
		}
	}
	parsed, err := time.ParseDuration(s)
	if err != nil {
		return fmt.Errorf("wanted a duration with its unit, such as 90s, 12h or 2d, got %.40q", text)
	}
	*d = Duration(parsed)
	return nil
}
