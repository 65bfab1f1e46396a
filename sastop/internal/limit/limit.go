// Package limit reads limits on the means of outputs (limit.go), and finds a point that meets them at a confidence
// from fresh measurements alone (sample.go, check.go). It also turns an audit of the Lagrangian into a claim about
// the constrained minimum (claim.go).
package limit

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sastop/sastop/sastop/internal/further"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Max is the most limits that a run takes. Each adds to what the search keeps of a point.
const Max = 10

// Limit holds the mean of the output under Key to one side of Value.
type Limit struct {
	Key   string
	Value float64
	Sign  float64 // 1 for at most, and −1 for at least
}

// String writes the limit with its key first.
func (l Limit) String() string {
	if l.Sign > 0 {
		return fmt.Sprintf("%s <= %v", l.Key, l.Value)
	}
	return fmt.Sprintf("%s >= %v", l.Key, l.Value)
}

// Excess returns how far an answer's output lies beyond the limit.
func (l Limit) Excess(keys further.Keys) (float64, error) {
	v, isNumber := keys.Number(l.Key)
	text, found := keys[l.Key]
	switch {
	case isNumber:
		return l.Sign * (v - l.Value), nil
	case found:
		return 0, fmt.Errorf("its %q must be a number for the limit %q, and is %.80q", l.Key, l, text)
	case len(keys) == 0:
		return 0, fmt.Errorf("it lacks the key %q for the limit %q, and has no further keys at all", l.Key, l)
	}
	const shown = 10
	others := slices.Sorted(maps.Keys(keys))
	return 0, fmt.Errorf("it lacks the key %q for the limit %q, and has %.40q", l.Key, l, others[:min(len(others), shown)])
}

// Output returns the output that has this excess.
func (l Limit) Output(excess float64) float64 { return l.Value + l.Sign*excess }

var (
	plainSigns = strings.NewReplacer("≤", "<=", "≥", ">=", "=<", "<=", "=>", ">=", "\u00a0", " ")
	comparison = regexp.MustCompile(`[<>=!]+`)

	errForm = errors.New(`wanted a key of the answer on one side and a number on the other, as in "level >= 0.8"`)
)

// Parse reads limits such as "level >= 0.8". A chain such as "2 <= wait <= 5" gives one for each link.
func Parse(texts []string) (limits []Limit, err error) {
	for i, text := range texts {
		plain := plainSigns.Replace(text)
		sides, signs := comparison.Split(plain, Max+2), comparison.FindAllString(plain, Max+1)
		if signs == nil {
			err = errForm
		}
		for k := 0; k < len(signs) && err == nil; k++ {
			var l Limit
			if l, err = link(sides[k], signs[k], sides[k+1]); err == nil {
				err = l.agreesWith(limits)
			}
			limits = append(limits, l)
		}
		if err != nil {
			return nil, fmt.Errorf("limits[%d] (%.100q): %w", i, text, err)
		}
	}
	return limits, nil
}

func link(left, sign, right string) (Limit, error) {
	l := Limit{Key: strings.TrimSpace(left), Sign: 1}
	switch sign {
	case "<=":
	case ">=":
		l.Sign = -1
	case "<", ">":
		return l, errors.New("a strict inequality has no best point: use <= or >=")
	case "=", "==":
		return l, errors.New(`no measurement can show that a mean is just a value: give a range, as in "0.79 <= level <= 0.81"`)
	default:
		return l, errForm
	}
	if _, isNumber := number(left); isNumber {
		l.Key, l.Sign, right = strings.TrimSpace(right), -l.Sign, left
	}
	var isNumber bool
	l.Value, isNumber = number(right)
	_, keyIsNumber := number(l.Key)
	switch {
	case !isNumber || keyIsNumber || l.Key == "":
		return l, errForm
	case len(l.Key) > further.MaxName:
		return l, fmt.Errorf("its key is longer than %d bytes", further.MaxName)
	case slices.Contains([]string{"loss", "gradient"}, strings.ToLower(l.Key)):
		return l, fmt.Errorf("%s is no further key of an answer", l.Key)
	}
	return l, nil
}

func number(text string) (float64, bool) {
	v, err := strconv.ParseFloat(strings.ReplaceAll(strings.TrimSpace(text), "−", "-"), 64)
	return v, err == nil && numeric.Finite(v)
}

// agreesWith refuses a limit that cannot be added to the earlier ones.
func (l Limit) agreesWith(earlier []Limit) error {
	if len(earlier) >= Max {
		return fmt.Errorf("there may be at most %d limits", Max)
	}
	for _, other := range earlier {
		if other.Key == l.Key && other.Sign != l.Sign && l.Sign*(l.Value-other.Value) <= 0 {
			return fmt.Errorf("it leaves no room beside %q", other)
		}
	}
	return nil
}
