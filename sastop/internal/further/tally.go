package further

import (
	"math"
	"math/big"
	"slices"
	"strings"

	"github.com/sastop/sastop/sastop/internal/numeric"
)

const (
	// MaxKeys and MaxName limit the keys that a tally keeps, and the bytes of each.
	MaxKeys, MaxName = 100, 100
	// exact is a number of bits that holds any sum of squares of float64s without rounding. Derived: they span 4,200.
	exact = 1 << 13
)

// Tally sums each numeric key at two points. The sums are exact, and of too many keys it keeps the first by name.
// So the order in which answers come changes nothing, although none is kept. Its exported fields are its stored form.
type Tally struct {
	Keys []Key // by name
}

// Key holds the sums of one, at the estimate and at the start.
type Key struct {
	Name            string
	Estimate, Start Sums
}

// Sums are those of some values.
type Sums struct {
	Count        int64
	Sum, Squares *big.Float
}

// Add takes in the finite numbers among an answer's keys.
func (t *Tally) Add(keys Keys, atStart bool) {
	for name := range keys {
		v, isNumber := keys.Number(name)
		if !isNumber || !numeric.Finite(v) || len(name) > MaxName {
			continue
		}
		i, found := slices.BinarySearchFunc(t.Keys, name, func(k Key, name string) int { return strings.Compare(k.Name, name) })
		if !found {
			t.Keys = slices.Insert(t.Keys, i, Key{Name: name})
		}
		if atStart {
			t.Keys[i].Start.add(v)
		} else {
			t.Keys[i].Estimate.add(v)
		}
	}
	t.Keys = t.Keys[:min(len(t.Keys), MaxKeys)]
}

func wide() *big.Float { return new(big.Float).SetPrec(exact) }

func (s *Sums) add(v float64) {
	if s.Count == 0 {
		s.Sum, s.Squares = wide(), wide()
	}
	x := big.NewFloat(v)
	s.Count, s.Sum, s.Squares = s.Count+1, wide().Add(s.Sum, x), wide().Add(s.Squares, wide().Mul(x, x))
}

// Mean returns the mean and its standard error, and whether there are the two values that those take.
func (s *Sums) Mean() (mean, stderr float64, known bool) {
	if s.Count < 2 {
		return 0, 0, false
	}
	n := float64(s.Count)
	mean, _ = wide().Quo(s.Sum, big.NewFloat(n)).Float64()
	spread, _ := wide().Sub(wide().Mul(s.Squares, big.NewFloat(n)), wide().Mul(s.Sum, s.Sum)).Float64() // n Σx² − (Σx)²
	return mean + 0, math.Sqrt(max(spread, 0)/(n-1)) / n, true
}

// Fits reports whether a stored tally is one that answers could have made.
func (t *Tally) Fits() bool {
	return len(t.Keys) <= MaxKeys && !slices.ContainsFunc(t.Keys, func(k Key) bool { return !k.Estimate.fit() || !k.Start.fit() })
}

func (s *Sums) fit() bool {
	sound := func(x *big.Float) bool {
		return x != nil && !x.IsInf() && x.MantExp(nil) < exact && x.MantExp(nil) > -exact
	}
	return s.Count == 0 || s.Count > 0 && sound(s.Sum) && sound(s.Squares)
}
