package compare

import (
	"fmt"
	"hash/fnv"
	"math/rand/v2"
)

// Family is a kind of problem, of which each trial draws its own.
type Family struct {
	Name string
	// Smooth says that the mean is smooth.
	Smooth bool
	// Aside says that nothing may be tuned on the family.
	Aside bool
	// Draw returns the same problem for the same seed.
	Draw func(seed int64) Problem
}

// few is the most parameters of a family that does not say otherwise.
const few = 12

// Families returns the drawn families. Each problem is a loss to minimise with Exact, Best and Units, and no scale.
func Families() []Family {
	return append([]Family{
		smooth("bowl", sized(1, few, bowl)),
		smooth("shared-noise", sized(1, few, sharedNoise)),
		smooth("no-noise", sized(1, few, noNoise)),
		smooth("relative-noise", sized(1, few, relativeNoise)),
		smooth("heavy-tails", sized(1, few, heavyTails)),
		smooth("win-or-loss", sized(1, few, winOrLoss)),
		smooth("mixed-units", sized(2, few, mixedUnits)),
		smooth("far-from-0", sized(1, few, farFromZero)),
		smooth("at-bounds", sized(1, few, atBounds)),
		smooth("constraints", sized(2, few, constrained)),
		smooth("whole-numbers", sized(1, few, wholeNumbers)),
		rough("flags", sized(1, few, flags)),
		smooth("curved-valley", sized(2, few, curvedValley)),
		smooth("wall", sized(1, few, wall)),
		smooth("smooth-sum", sized(1, few, smoothSum)),
		rough("kinks", sized(1, few, kinks)),
		rough("staircase", sized(1, few, staircase)),
		smooth("well", sized(1, few, well)),
		smooth("cosines", sized(1, few, cosines)),
		smooth("logistic", sized(2, 6, logisticRegression)),
		smooth("linear-regression", sized(1, few, linearRegression)),
		smooth("curve-fit", sized(3, few, curveFit)),
		smooth("idle", sized(2, few, idle)),
		smooth("flat-valley", sized(2, few, flatValley)),
		smooth("bowl-13-40", sized(13, 40, bowl)),
		smooth("smooth-sum-13-40", sized(13, 40, smoothSum)),
		smooth("bowl-50-300", sized(50, 300, bowl)),
		smooth("smooth-sum-50-300", sized(50, 300, smoothSum)),
	}, asideFamilies()...)
}

// sized draws the number of parameters uniformly, and then the problem.
func sized(least, most int, draw func(random *rand.Rand, p int) Problem) func(*rand.Rand) Problem {
	return func(random *rand.Rand) Problem { return draw(random, between(random, least, most)) }
}

// rough returns a family whose mean is not smooth. Its name picks the stream of random
// numbers, so that families draw unlike problems from one seed.
func rough(name string, draw func(*rand.Rand) Problem) Family {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name)) // a hash never fails
	stream := hash.Sum64()
	return Family{Name: name, Draw: func(seed int64) Problem {
		p := draw(source(seed, stream))
		p.Name = fmt.Sprint(name, "/", seed)
		return p
	}}
}

func smooth(name string, draw func(*rand.Rand) Problem) Family {
	f := rough(name, draw)
	f.Smooth = true
	return f
}
