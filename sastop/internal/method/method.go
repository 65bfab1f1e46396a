// Package method says what a way to search must do, and what it is told.
//
// A method works in rounds: sets of measurements of which none depends on another. It never
// sees the stopping rule, the tolerance or the budget.
package method

// Method is one way to search. Its exported fields are its cache in a checkpoint, and with its
// Origin they must be all that it needs to carry on bit for bit.
type Method interface {
	// Plan adds a round behind those that are out, and returns its size. It returns 0 if it
	// has to wait for them, which it never does when none is out.
	Plan() int
	// Out returns the sizes of the rounds that are out, the oldest first.
	Out() []int
	// Point writes the coordinates of measurement i of one of those rounds into x, and returns
	// its seed. The point meets the bounds and the constraints, and its whole numbers are whole.
	Point(round, i int, x []float64) int64
	// Absorb takes in the answers to the oldest round, which it may overwrite. An answer is
	// Setting.Outputs numbers, which are all NaN if it failed.
	Absorb(answers []float64) error
	// Conclude takes in the oldest round although it was cut short, with NaN for what was not
	// measured. Only Estimate may follow.
	Conclude(answers []float64)
	// Estimate returns the best guess at the minimum. The caller may keep it.
	Estimate() []float64
	// Latest describes the last round.
	Latest() Latest
	// Lengths returns how far the method probes along each coordinate.
	Lengths() []float64
	// Axes returns n vectors, one after another, along which the loss seems to curve about
	// equally and independently, each as long as a probe. It may return nil for the coordinates, at Lengths.
	Axes() []float64
	// Stall says what has kept the method from getting anywhere, if anything has.
	Stall() Stall
}

// Paired is a Method that compares points which lie apart along random signs, or along one coordinate.
type Paired interface {
	// Compared returns those among the measurements of the oldest round. Each gradient is paired with itself.
	Compared() []Pair
}

// Pair is two measurements on one seed. Single says that they lie apart in one coordinate alone.
type Pair struct {
	First, Second int
	Single        bool
}

// Latest describes a round.
type Latest struct {
	Point []float64 // where the method stands; valid until the next round
	Loss  float64   // the mean of the losses measured there or around it, or NaN
}

// Stall is a reason why a method gets nowhere.
type Stall int

// The stalls.
const (
	NotStalled Stall = iota
	Unchanging       // no answer has differed from those it was compared with
	Drowned          // no difference has stood out of the noise
	Refuted          // the moves that its measurements call for keep proving worse
)

// Origin is where a method begins: the start, or what is left of a run whose cache was dropped.
type Origin struct {
	Estimate []float64
	// Iterate, unless nil, is where a recursion stood, apart from its average.
	Iterate []float64
	// Lengths, unless nil, are the probes' lengths along each coordinate.
	Lengths []float64
	// Measured counts the method's measurements so far. No seed of those is used again.
	Measured int64
}
