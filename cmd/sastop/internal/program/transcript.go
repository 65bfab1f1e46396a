package program

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sastop/sastop/internal/wire"
)

// transcript keeps the lines of one measurement's output that could be its
// answer, and chooses among them. Its size does not grow with the output.
type transcript struct {
	count int
	// The candidates, from the most binding to the least.
	answers  candidates // in the forms of wire.ParseAnswer
	named    candidates // such as "loss = 5.2"
	labelled candidates // such as "[1] 5.2" or "cost: 5.2"

	misprinted  line // the last such as "5,2"
	doubtful    line // the last with numbers of unknown meaning
	unclearLoss line // the last of those that speaks of a loss
}

// line is a line of output as it was read. The zero line stands for none.
type line struct {
	number int // counted from 1
	text   string
	label  string
	fault  string
	object bool // it is JSON, and so says what its number is
	reply
}

// candidates are the lines of one kind.
type candidates struct {
	last, other line // other is the latest that gave another value than last
	mixed       line // the latest that differed from its successor in label too
}

func (c *candidates) add(l line) {
	if c.last.number > 0 && c.last.err == nil && !sameValues(c.last, l) {
		if c.other = c.last; c.last.label != l.label {
			c.mixed = c.last
		}
	}
	c.last = l
}

func sameValues(a, b line) bool {
	return slices.EqualFunc(a.values, b.values, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
}

// add reads a line. If that is an answer, it is parsed into scratch and returned.
func (t *transcript) add(text []byte, scratch []float64, wanted wire.Kind) (r reply, isAnswer bool) {
	t.count++
	r.values, r.err = wire.AppendAnswer(scratch[:0], text, wanted)
	if !errors.Is(r.err, wire.ErrNotAnswer) {
		r.further = wire.Further(text, wanted)
		t.answers.add(line{number: t.count, text: excerpt(text), object: bytes.IndexByte(text, '{') >= 0, reply: r})
		return r, true
	}
	remark := wire.ReadRemark(text)
	if remark.Kind == wire.Log {
		return reply{}, false
	}
	l := line{number: t.count, text: excerpt(text), label: remark.Label, fault: remark.Fault}
	switch {
	case remark.Kind == wire.Misprinted:
		t.misprinted = l
	case remark.Kind == wire.Doubtful || wanted != wire.Loss:
		if t.doubtful = l; remark.NamesLoss {
			t.unclearLoss = l
		}
	case remark.NamesLoss:
		l.values = []float64{remark.Loss}
		t.named.add(l)
	default:
		l.values = []float64{remark.Loss}
		t.labelled.add(l)
	}
	return reply{}, false
}

func excerpt(text []byte) string {
	text = bytes.TrimSpace(text)
	return string(text[:min(len(text), 80)])
}

// choose returns the line that counts, and any other that might have been meant.
// Where there is no answer, the chosen line's err says why.
func (t *transcript) choose() (chosen, rival line) {
	answer, named, labelled := t.answers.last, t.named.last, t.labelled.last
	switch {
	case answer.err != nil:
		return answer, line{}
	case answer.object && t.answers.other.object:
		return answer, t.answers.other
	case answer.object:
		return answer, line{}
	case t.misprinted.number > cmp.Or(answer.number, named.number, labelled.number):
		return t.misprinted.unreadable(), line{}
	case answer.number > 0:
		return answer, first(t.answers.other, named.unlike(answer), labelled.unlike(answer), t.misprinted, t.doubtful.after(answer))
	case t.unclearLoss.after(named).fault != "":
		return t.unclearLoss.unreadable(), line{}
	case named.number > 0:
		return t.named.choice(), first(t.named.other, t.unclearLoss.after(named))
	case t.doubtful.after(labelled).fault != "":
		return t.doubtful.unreadable(), line{}
	case labelled.number > 0:
		return t.labelled.choice(), first(t.labelled.other, t.misprinted, t.doubtful)
	}
	return line{reply: reply{err: errNoAnswer}}, line{}
}

// choice is the last of several reports on one quantity. Among several
// quantities there is no telling.
func (c *candidates) choice() line {
	if c.mixed.number == 0 {
		return c.last
	}
	return line{reply: reply{err: permanent(fmt.Sprintf("it printed %q and %q, and either could be the loss; %s", c.mixed.text, c.last.text, answerForms))}}
}

func (l line) unreadable() line {
	l.err = permanent(fmt.Sprintf("it printed %q, which cannot be read as a number: %s. Print it as 1234.5 or 1.2345e3", l.text, l.fault))
	return l
}

// after returns l if it came after other.
func (l line) after(other line) line {
	if l.number > other.number {
		return l
	}
	return line{}
}

// unlike returns l if its value is not other's.
func (l line) unlike(other line) line {
	if sameValues(l, other) {
		return line{}
	}
	return l
}

func first(lines ...line) line {
	for _, l := range lines {
		if l.number > 0 {
			return l
		}
	}
	return line{}
}
