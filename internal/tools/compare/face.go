package compare

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// A face is the linear constraint factors·x ≥ level, or factors·x = level.
type face struct {
	factors  []float64
	level    float64
	equality bool
}

// String writes the constraint as a spec has it, with every digit.
func (f face) String() string {
	number := func(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }
	var text strings.Builder
	for i, factor := range f.factors {
		operator := "+"
		if factor < 0 {
			operator = "-"
		}
		fmt.Fprintf(&text, "%s %s*%s ", operator, number(math.Abs(factor)), parameterName(i))
	}
	relation := ">= "
	if f.equality {
		relation = "== "
	}
	return strings.TrimPrefix(text.String(), "+ ") + relation + number(f.level)
}

// project moves x to the nearest point that meets the constraint.
func (f face) project(x []float64) {
	if short := f.level - floats.Dot(f.factors, x); short > 0 || f.equality {
		floats.AddScaled(x, short/floats.Dot(f.factors, f.factors), f.factors)
	}
}
