package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sastop/sastop/sastop/internal/numeric"
	"github.com/sastop/sastop/sastop/internal/wild"
)

// Round is a set of frames that are measured together.
type Round struct {
	Serial int64  // of its first frame, among all of the run's
	Turns  Counts // the sample's frames before it
	Frames Counts
	// Suspects are the seeds of further full frames, which are no part of the sample.
	Suspects []int64
}

const (
	// A round holds this share of the measurements so far, which is the most that a budget can cut off unused.
	// But it keeps a pool of workers busy, and its answers fit in a checkpoint. Tuned.
	roundShare   = 1.0 / 16
	usualRound   = 16
	roundNumbers = 1024
)

// LargestRound bounds the measurements in a round.
func LargestRound(s *Setting) int {
	frame := 1 + allNodes*s.Space.N
	if s.Gradient {
		frame = 1 + allNodes
	}
	return max(roundNumbers/s.outputs(), usualRound, s.Round) + frame
}

// Plan adds a round behind those that are out, and returns its size. It returns 0 if the stage has
// no more frames, or enough rounds are out.
func (a *Audit) Plan() int {
	if len(a.Rounds) >= a.setting.Rounds || a.Stage == (Counts{}) {
		return 0
	}
	r, record := Round{Serial: a.Record.Frames, Turns: a.Sample.Frames}, &a.Record
	wanted := max(min(int(roundShare*float64(record.Measured)), roundNumbers/a.setting.outputs()), usualRound, a.setting.Round)
	size := 0
	for len(record.Suspects) > 0 && a.Sample.Unit > 0 && size < wanted {
		r.Suspects, record.Suspects = append(r.Suspects, record.Suspects[0]), record.Suspects[1:]
		size += a.size(full)
	}
	for _, k := range [...]kind{full, paired, slopes} {
		if each := a.size(k); a.Stage[k] > 0 && size < wanted {
			r.Frames[k] = min(a.Stage[k], int64((wanted-size+each-1)/each))
			size += int(r.Frames[k]) * each
			a.Stage[k], a.Sample.Frames[k], record.Frames = a.Stage[k]-r.Frames[k], a.Sample.Frames[k]+r.Frames[k], record.Frames+r.Frames[k]
		}
	}
	a.Rounds = append(a.Rounds, r)
	return size
}

// Out returns the sizes of the rounds that are out, the oldest first.
func (a *Audit) Out() (sizes []int) {
	for _, r := range a.Rounds {
		sizes = append(sizes, len(r.Suspects)*a.size(full)+int(a.cost(r.Frames.real())))
	}
	return sizes
}

// frameAt returns the frame that a round's measurement i belongs to, and i's number within it.
// A suspect's frame has its index, and any other −1.
func (a *Audit) frameAt(r *Round, i int) (f frame, member, suspect int) {
	serial := r.Serial
	for k := range kinds {
		if r.Frames[k] == 0 {
			continue
		}
		size := a.size(k)
		if index := int64(i / size); index < r.Frames[k] {
			return a.frame(k, size, r.Turns[k]+index, serial+index), i % size, -1
		}
		i, serial = i-int(r.Frames[k])*size, serial+r.Frames[k]
	}
	size := a.size(full)
	return a.frame(full, size, 0, serial), i % size, i / size
}

// Point writes the coordinates of measurement i of a round that is out into x, and returns its seed.
func (a *Audit) Point(round, i int, x []float64) int64 {
	r, d := &a.Rounds[round], &a.Design
	f, member, suspect := a.frameAt(r, i)
	o := a.offset(&f, f.place(member))
	floats.AddScaledTo(x, d.Centre, o.a, d.Lines[o.i].Axis)
	if o.b != 0 {
		floats.AddScaled(x, o.b, d.Lines[o.j].Axis)
	}
	if a.setting.Space.Snap(x); suspect >= 0 { // it moves by rounding alone
		return r.Suspects[suspect]
	}
	return f.stream.GroupSeed(member, a.setting.Common)
}

// answered is a frame with its answers in the order of its points.
type answered struct {
	frame
	answers []float64
	suspect bool
	seed    int64 // a suspect's
	// extent is the largest slope along an axis, or how far the losses lie from their median, and farthest the measurement that has it.
	extent   float64
	farthest int
}

// Absorb takes in the answers to the oldest round, and returns the mean of the losses at the centre, or NaN.
// It leaves out the frames that have a wild answer, and counts them.
func (a *Audit) Absorb(answers []float64) (loss float64, wildFrames int64) {
	frames := a.sort(&a.Rounds[0], answers)
	a.Rounds = slices.Delete(a.Rounds, 0, 1)
	a.Sample.findUnit(frames)
	record, s := &a.Record, &a.Sample
	var sum, count float64
	for k := range frames {
		f := &frames[k]
		record.Changed = record.Changed || f.extent > 0
		if isWild := f.extent > wild.Ratio*s.Unit; f.suspect {
			if isWild {
				record.Confirmed, record.Culprit, record.Kurtosis = true, f.seed, max(record.Kurtosis, metRare)
			}
			continue
		} else if isWild {
			wildFrames++
			a.Suspect(f.stream.GroupSeed(f.farthest, a.setting.Common))
			floats.Scale(math.NaN(), f.answers)
		}
		if centre := f.answers[len(f.answers)-1]; f.kind != paired && !a.setting.Gradient && !math.IsNaN(centre) {
			sum, count = sum+centre, count+1
		}
		s.add(a, f)
	}
	return sum / count, wildFrames
}

// sort counts a round's answers and divides them into frames. A gradient becomes the slopes along the axes.
func (a *Audit) sort(r *Round, answers []float64) (frames []answered) {
	outputs, width := a.setting.outputs(), 1
	if a.setting.Gradient {
		width = len(a.Design.Lines)
	}
	measurements := len(answers) / outputs
	sorted := make([]float64, measurements*width)
	a.Record.Measured += int64(measurements)
	for i := 0; i < measurements; {
		f, _, suspect := a.frameAt(r, i)
		next := answered{frame: f, answers: sorted[i*width:][:f.size*width], suspect: suspect >= 0}
		if next.suspect {
			next.seed = r.Suspects[suspect]
		}
		var level float64
		if !a.setting.Gradient {
			level = wild.Median(answers[i:][:f.size])
		}
		for member := range f.size {
			answer, values := answers[(i+member)*outputs:][:outputs], next.answers[f.place(member)*width:][:width]
			if values[0] = answer[0]; math.IsNaN(answer[0]) {
				a.Record.Failed++
			}
			for j := range values {
				if a.setting.Gradient {
					values[j] = floats.Dot(answer, a.Design.Lines[j].Axis)
				}
				if extent := math.Abs(values[j] - level); extent > next.extent {
					next.extent, next.farthest = min(extent, numeric.Largest), member
				}
			}
		}
		frames, i = append(frames, next), i+f.size
	}
	return frames
}

// possible reports whether the design has a use for these frames, and there are at most so many of each kind.
func (a *Audit) possible(c Counts, most int64) bool {
	for k := range kinds {
		if c[k] < 0 || c[k] > most || c[k] > 0 && a.size(k) == 0 {
			return false
		}
	}
	return true
}

func (a *Audit) fitsRound(r Round) bool {
	largest := LargestRound(a.setting)
	if !a.possible(r.Frames, int64(largest)) || !a.possible(r.Turns, math.MaxInt64/2) || len(r.Suspects) > largest {
		return false
	}
	size := len(r.Suspects)*a.size(full) + int(a.cost(r.Frames.real()))
	return size > 0 && size <= largest
}
