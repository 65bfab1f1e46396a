// Package audit measures the loss around a point, so that a rule can make a claim about it.
//
// It is given a centre and hints about the axes, and knows nothing of who found them. On a design that
// is fixed before its answers are seen, it measures frames on fresh seeds. From those alone it gives the
// gradient g, the curvature H and the gradient's noise Σ, with their errors and a bound on their bias.
//
// A sample that cannot meet the rule's aim is dropped whole, for a fresh one on a better design.
// So a wrong hint costs measurements, and never truth.
package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sastop/sastop/sastop/internal/space"
)

// MaxParameters is the most coordinates for which an audit fits in a checkpoint.
const MaxParameters = 100

// Setting is what the spec says about the audit. It is not stored.
type Setting struct {
	Space    *space.Space
	Seed     int64
	Gradient bool // an answer is a gradient
	Common   bool // the points of a frame share a seed
	Squares  bool // the loss is a sum of those
	// Hessian is the user's H, and Noise the covariance of one measured gradient. Either may be nil.
	Hessian, Noise *mat.SymDense
	// Rounds may be out at once, and each should hold Round measurements where its stage has that many.
	Rounds, Round int
}

func (s *Setting) outputs() int {
	if s.Gradient {
		return s.Space.N
	}
	return 1
}

// Audit is a series of samples, of which it keeps the last. Its exported fields are its stored form.
//
// A sample grows in stages. When one is over, the caller judges the Model, and has Steer plan the next.
type Audit struct {
	Design Design
	Sample Sample
	Stage  Counts  // the frames of this stage that are in no round yet
	Rounds []Round // that are out
	Record Record
	// Backing is about how many measurements lie behind the centre.
	Backing float64
	// Hinted is the backing of the last hint that the centre took in, and Parted says that a sample has refuted one.
	Hinted float64
	Parted bool

	setting *Setting
}

// Record is what all the samples so far have shown.
type Record struct {
	Frames, Measured, Failed int64
	Changed                  bool // some answer has differed from another in its frame
	// Roamed says that a centre has been moved to make room for an axis that showed nothing,
	// and Strayed that the loss then fell away from it. After that no centre is moved for room.
	Roamed, Strayed bool
	// Tried counts the samples that were large enough to have made a claim.
	Tried int
	// Kurtosis is the largest that a slope has had. It is about q if one seed in q makes up the noise.
	Kurtosis float64
	// MovedAt is the count of measurements when the objective was last seen to change with time, or 0.
	MovedAt int64
	// Suspects holds the seeds of wild answers, until they are measured again. If one
	// is wild again, it was no accident, and Confirmed is set.
	Suspects  []int64
	Confirmed bool
	Culprit   int64 // that seed
}

// Hint says where to begin.
type Hint struct {
	Centre []float64
	// Axes holds a vector for each coordinate, one after another.
	Axes []float64
	// Backing is about how many measurements lie behind the centre.
	Backing float64
}

// New returns an audit that begins at a hint.
// No earlier audit of the run has had as many frames as serial.
func New(s *Setting, h Hint, serial int64) *Audit {
	a := &Audit{setting: s, Record: Record{Frames: serial}}
	a.Restart(h)
	return a
}

// Restart drops the sample for one around another centre. No round may be out.
func (a *Audit) Restart(h Hint) {
	a.Backing, a.Hinted, a.Parted = h.Backing, h.Backing, false
	sketches := sketchesOf(a.setting.Space, h.Axes)
	for j := range sketches {
		sketches[j].keepNear(a.setting.Space, h.Centre)
	}
	a.begin(newDesign(a.setting.Space, h.Centre, sketches))
}

func (a *Audit) begin(d Design) {
	a.Design, a.Sample = d, newSample(len(d.Lines), a.setting.Gradient)
	a.Stage = a.pilot()
	if r := &a.Record; r.Confirmed { // it may have been the design's nodes that were wild
		r.Confirmed, r.Suspects = false, []int64{r.Culprit}
	}
}

// Suspect has the audit measure a frame on a seed that gave a wild answer elsewhere, before any claim.
func (a *Audit) Suspect(seed int64) {
	const kept = 4 // tuned: the latest few stand for all
	r := &a.Record
	if !r.Confirmed && !slices.Contains(r.Suspects, seed) {
		r.Suspects = append(r.Suspects[max(len(r.Suspects)+1-kept, 0):], seed)
	}
}

// StageIsOver reports whether every frame of the stage has been taken in.
func (a *Audit) StageIsOver() bool { return a.Stage == Counts{} && len(a.Rounds) == 0 }

// Bind readies a stored audit, and reports whether it has the shape that the setting calls for.
func (a *Audit) Bind(s *Setting) bool {
	a.setting = s
	r := &a.Record
	if !a.Design.fits(s.Space.N) || !a.Sample.fits(len(a.Design.Lines), s.Gradient) || len(a.Rounds) > s.Rounds || min(r.Frames, r.Measured, r.Failed) < 0 {
		return false
	}
	const mostFrames = 1 << 40 // far above any stage, and far below an overflow
	return a.possible(a.Stage, mostFrames) && a.possible(a.Sample.Frames, mostFrames) && !slices.ContainsFunc(a.Rounds, func(r Round) bool { return !a.fitsRound(r) })
}

// Numbers bounds how many an audit stores, apart from the answers of the rounds that are out.
func Numbers(s *Setting) int {
	const (
		perAxis  = 70  // its line and its sums
		perEntry = 1.7 // three compact numbers and a count
	)
	n := float64(s.Space.N)
	var entries float64
	for m := range s.Space.N + 1 { // equalities may take axes away
		entries = max(entries, float64(entryCount(m, s.Gradient)))
	}
	return int(math.Ceil(perAxis*n + n*n + perEntry*entries + n*n/4))
}

// LeastCost is about the fewest measurements that put so many seeds on every axis.
func (s *Setting) LeastCost(seeds float64) float64 {
	if s.Gradient {
		return seeds
	}
	return seeds * float64(1+innerNodes*s.Space.N)
}

// Sampled is the number of measurements in the present sample.
func (a *Audit) Sampled() float64 { return a.cost(a.Sample.Frames.real()) }
