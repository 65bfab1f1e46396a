package space

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/sastop/internal/numeric"
)

// Constraint is a face whose terms index the parameters.
type Constraint Face

// Holds reports whether these values of the parameters meet the constraint.
func (c Constraint) Holds(theta []float64) bool { return Face(c).Holds(theta) }

// linear is a constant plus multiples of parameters.
type linear struct {
	constant float64
	factors  map[int]float64
}

func (l *linear) add(other linear, factor float64) {
	if l.constant += factor * other.constant; l.factors == nil && len(other.factors) > 0 {
		l.factors = map[int]float64{}
	}
	for index, v := range other.factors {
		l.factors[index] += factor * v
	}
}

func (l linear) times(factor float64) (product linear) {
	product.add(l, factor)
	return product
}

// parser reads
//
//	chain   = sum comparison sum {comparison sum}
//	sum     = product {("+" | "-") product}
//	product = factor {["*" | "/"] factor}
//	factor  = {"+" | "-"} (number | name | "(" sum ")")
type parser struct {
	rest  string
	names []string
	depth int
}

// Documents and keyboards have their own signs.
var plainSigns = strings.NewReplacer("≤", "<=", "≥", ">=", "−", "-", "–", "-", "×", "*", "·", "*", "=<", "<=", "=>", ">=", "\u00a0", " ")

var (
	numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	wordPattern   = regexp.MustCompile(`^[\pL\pN\pM_.]+`)

	errNotLinear = errors.New("it is not linear: a parameter may only be multiplied or divided by a number")
)

// Parse reads a linear equality or inequality over the names, such as "a + 2*b <= 1". A chain
// such as "0 <= a - b <= 1" gives a constraint for each link.
func Parse(text string, names []string) ([]Constraint, error) {
	p := &parser{rest: plainSigns.Replace(text), names: names}
	var constraints []Constraint
	left, err := p.sum()
	for err == nil && (constraints == nil || strings.TrimSpace(p.rest) != "") {
		var c Constraint
		c, left, err = p.link(left)
		constraints = append(constraints, c)
	}
	return constraints, err
}

// link reads a comparison and what follows it.
func (p *parser) link(left linear) (c Constraint, right linear, err error) {
	sign := 1.0
	switch {
	case p.take("<="):
	case p.take(">="):
		sign = -1
	case p.take("==") || p.take("="):
		c.Equal = true
	case p.take("<") || p.take(">"):
		return c, right, errors.New("a strict inequality has no best point: use <= or >=, with a margin if you need one")
	case p.take("^"):
		return c, right, errNotLinear
	default:
		return c, right, fmt.Errorf("wanted <=, >= or == %s", p.place())
	}
	if right, err = p.sum(); err != nil {
		return c, right, err
	}
	difference := left.times(sign)
	difference.add(right, -sign)
	c.Limit = -difference.constant
	for _, index := range slices.Sorted(maps.Keys(difference.factors)) {
		if factor := difference.factors[index]; factor != 0 {
			c.Terms = append(c.Terms, Term{index, factor})
		}
	}
	switch {
	case !numeric.Finite(c.Limit) || slices.ContainsFunc(c.Terms, func(t Term) bool { return !numeric.Finite(t.Factor) || !numeric.Finite(1/t.Factor) }):
		err = errors.New("a number in it is too large or too small")
	case c.Terms == nil:
		err = errors.New("it depends on no parameter")
	}
	return c, right, err
}

func (p *parser) take(token string) (found bool) {
	p.rest, found = strings.CutPrefix(strings.TrimSpace(p.rest), token)
	return found
}

func (p *parser) place() string {
	if p.rest == "" {
		return "at its end"
	}
	return fmt.Sprintf("before %.20q", p.rest)
}

func (p *parser) sum() (linear, error) {
	var sum linear
	for sign := 1.0; ; {
		term, err := p.product()
		if err != nil {
			return sum, err
		}
		sum.add(term, sign)
		if sign = 1; p.take("-") {
			sign = -1
		} else if !p.take("+") {
			return sum, nil
		}
	}
}

func (p *parser) product() (linear, error) {
	product, err := p.factor()
	for err == nil {
		if p.take("**") {
			return product, errNotLinear
		}
		divide := p.take("/")
		// A number may stand right before a name or a bracket, as in "2b".
		if !divide && !p.take("*") && (product.factors != nil || !strings.HasPrefix(p.rest, "(") && p.name() < 0) {
			break
		}
		var next linear
		switch next, err = p.factor(); {
		case err != nil:
		case next.factors != nil && (divide || product.factors != nil):
			err = errNotLinear
		case divide && next.constant == 0:
			err = errors.New("it divides by zero")
		case divide:
			product = product.times(1 / next.constant)
		case next.factors == nil:
			product = product.times(next.constant)
		default:
			product = next.times(product.constant)
		}
	}
	return product, err
}

// name returns the index of the longest name that the rest starts with as a whole word, or −1.
func (p *parser) name() int {
	found := -1
	for index, name := range p.names {
		after, ok := strings.CutPrefix(p.rest, name)
		if ok && !wordPattern.MatchString(after) && (found < 0 || len(name) > len(p.names[found])) {
			found = index
		}
	}
	return found
}

func (p *parser) factor() (linear, error) {
	const deepest = 32
	if p.depth++; p.depth > deepest {
		return linear{}, errors.New("it is nested too deeply")
	}
	defer func() { p.depth-- }()
	switch {
	case p.take("+"):
		return p.factor()
	case p.take("-"):
		negated, err := p.factor()
		return negated.times(-1), err
	case p.take("("):
		sum, err := p.sum()
		if err == nil && !p.take(")") {
			err = fmt.Errorf("wanted ) %s", p.place())
		}
		return sum, err
	}
	digits := numberPattern.FindString(p.rest)
	if index := p.name(); index >= 0 && len(p.names[index]) > len(digits) {
		p.rest = p.rest[len(p.names[index]):]
		return linear{factors: map[int]float64{index: 1}}, nil
	}
	if digits != "" {
		p.rest = p.rest[len(digits):]
		number, _ := strconv.ParseFloat(digits, 64) // one out of range is infinite, and is refused as that
		return linear{constant: number}, nil
	}
	word := wordPattern.FindString(p.rest)
	if word == "" {
		return linear{}, fmt.Errorf("wanted a name or a number %s", p.place())
	}
	if p.rest = p.rest[len(word):]; p.take("(") {
		return linear{}, errNotLinear
	}
	return linear{}, strict.Unknown("parameter", word, p.names)
}
