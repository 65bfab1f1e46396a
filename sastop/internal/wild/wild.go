// Package wild finds the answers that lie absurdly far from the others, such as a simulator's 1e9 for "crashed".
package wild

import (
	"math"
	"slices"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Ratio is how many times the usual distance from the others makes an answer wild. Anything
// nearer is noise, and counts in full. Tuned: Student's t with three degrees of freedom reaches it once in 10¹² draws.
const Ratio = 1e4

// Median returns the lower median of the values that are not NaN, or 0 if there are none.
func Median(values []float64) float64 {
	var room [32]float64
	sound := slices.DeleteFunc(append(room[:0], values...), math.IsNaN)
	if len(sound) == 0 {
		return 0
	}
	slices.Sort(sound)
	return sound[(len(sound)-1)/2]
}

// Erase turns the wild ones among answers on one seed into NaN. Each has so many outputs.
func Erase(answers []float64, outputs int) {
	var w Watch
	w.begin(answers)
	for k, v := range answers {
		if math.Abs(v-w.Level) > Ratio*w.Usual {
			copy(answers[k-k%outputs:], numeric.Filled(outputs, math.NaN()))
		}
	}
}

// Watch follows a series of rounds. Its exported fields are its stored form.
type Watch struct {
	// Level is where the answers have been lately, and Usual how far they lie from it.
	Level, Usual float64
}

const (
	// fading is what a round leaves of Usual, if its own answers lie closer. Tuned.
	fading = 0.99
	// following is how many times Usual a wild answer counts for. So the watch follows an objective
	// that has really grown within a few rounds, and one wild answer does not blind it. Tuned.
	following = 100
)

// See takes in a round, with so many outputs in each answer. It counts the wild ones, and returns the index of the last.
func (w *Watch) See(answers []float64, outputs int) (count int64, last int) {
	if last = -1; w.Usual == 0 {
		w.begin(answers)
		if w.Usual == 0 {
			return 0, last
		}
	}
	var sum, distance float64
	limit := Ratio * w.Usual
	for k, v := range answers {
		d := v - w.Level
		if math.Abs(d) <= limit {
			sum, distance = sum+d, distance+math.Abs(d)
		} else if !math.IsNaN(d) {
			if distance += following * w.Usual; k/outputs != last {
				last = k / outputs
				count++
			}
		}
	}
	w.Level, w.Usual = w.Level+sum/float64(len(answers)), max(distance/float64(len(answers)), fading*w.Usual)
	return count, last
}

// begin goes by medians, since the first round may hold a wild answer too.
func (w *Watch) begin(answers []float64) {
	var room [32]float64
	distances := room[:0]
	w.Level = Median(answers)
	for _, v := range answers {
		if v != w.Level {
			distances = append(distances, math.Abs(v-w.Level))
		}
	}
	w.Usual = Median(distances)
}
