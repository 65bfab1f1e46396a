package program

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sastop/sastop/sastop"
)

const (
	errUnflushed = permanent("its answer was not flushed: it came out only when the program's input was closed. " +
		"Read one line, answer one line with its newline, and flush: print(loss, flush=True) in Python, " +
		"fflush(stdout) in C, std::endl in C++, $stdout.flush in Ruby, $| = 1 in Perl, fflush() in awk (and -W interactive for mawk)")
	silence = `it waited for the next request without answering this one; it should print and flush a line with just a number such as 1.2, or {"loss": 1.2} or {"gradient": [0.1, 3]}, or under method: least-squares {"residuals": [0.1, -2]}`
)

var (
	// errAgain asks for another process, through no fault of the measurement.
	errAgain = errors.New("ask again")
	// errSuspect says that the answer looked unflushed.
	errSuspect = errors.New("ask again, to confirm")
)

// ask takes one measurement from a long-lived process.
func (j *job) ask(ctx context.Context, v values, out *[]float64) error {
	for suspected := false; ; {
		p := j.pool.take(j.kind, v.slot)
		if p == nil {
			var err error
			if p, err = j.start(v, ""); err != nil {
				return err
			}
		}
		p.request = j.format.AppendRequest(p.request[:0], v.theta, v.seed)
		switch err := j.askProcess(ctx, p, out, suspected); err {
		case errSuspect:
			suspected = true
		case errAgain:
		default:
			return err
		}
	}
}

// askProcess sends p its request, and hands p back to the pool afterwards.
func (j *job) askProcess(ctx context.Context, p *process, out *[]float64, suspected bool) error {
	stop := context.AfterFunc(ctx, p.abort)
	r, err := j.exchange(p)
	if !stop() {
		p.spent = true
		if err != nil {
			err = interrupted(ctx, p)
		}
	}
	if err == errSuspect && suspected {
		err = errUnflushed
	}
	switch err {
	case nil:
		err = p.explain(r.deliver(ctx, out))
		p.answered = true
		j.pool.put(p)
		return err
	case errAgain, errSuspect:
	default:
		p.abort()
		err = p.explain(err)
	}
	j.pool.discard(p)
	return err
}

func interrupted(ctx context.Context, p *process) error {
	if p.answered {
		return fmt.Errorf("it had not answered: %w", context.Cause(ctx))
	}
	return fmt.Errorf("it had not answered its first request (does it read a line, and flush its answer?): %w", context.Cause(ctx))
}

// exchange sends the request and reads the reply, on the calling goroutine.
func (j *job) exchange(p *process) (reply, error) {
	p.send()
	var v stallWatch
	r, err := p.nextReply(p.values, j.wanted)
	for ; err == errTick; r, err = p.nextReply(p.values, j.wanted) {
		if v.tick(p, j.flushing.patience()); v.ticks == 5*second && !p.answered {
			j.warnOfSkippedAnswer(p)
		}
	}
	switch {
	case err == io.EOF:
		return reply{}, j.ended(p, v)
	case err != nil:
		return reply{}, err
	case p.lines.cutOff && !v.closed && (!p.awaitExit() || p.Wait() != nil):
		return reply{}, j.ended(p, v) // what it left may be half a number
	case errors.Is(r.err, sastop.ErrPermanent):
		return reply{}, r.err
	case v.closed:
		j.flushing.waitLonger(2 * v.ticks)
		if v.blocked || !v.late {
			return reply{}, errSuspect
		}
		return r, nil
	}
	j.flushing.settle()
	if r.err == nil {
		p.values = r.values
	}
	if err := p.checkInStep(j.wanted, v.ticks); err != nil || r.err != nil {
		return r, err
	}
	r = j.chooseAnswer(p)
	return r, r.err
}

// warnOfSkippedAnswer speaks up for a program that may be waiting for us, but
// cannot be seen to. Its output has no end, so a line such as "loss = 5.2" may
// always be a log line that the answer has yet to follow.
func (j *job) warnOfSkippedAnswer(p *process) {
	t := &p.transcript
	if skipped := first(t.misprinted, t.named.last, t.labelled.last); skipped.number > 0 {
		j.warnOnce("skipped", fmt.Sprintf("it has not answered yet, and %q is taken for a log line; %s.", skipped.text, answerForms))
	}
}

// ended says why the output ended before an answer.
func (j *job) ended(p *process, v stallWatch) error {
	switch misprinted := p.transcript.misprinted; {
	case v.blocked && misprinted.number > 0:
		return misprinted.unreadable().err
	case v.blocked && !p.answered:
		return permanent(silence)
	case v.blocked:
		return errors.New(silence)
	case v.closed:
		// It may have been at work after all, and quit at the end of its input.
		j.flushing.settle()
		return errAgain
	case !p.awaitExit():
		return errors.New("it closed its standard output without an answer")
	case p.Wait() != nil:
		return fmt.Errorf("it failed before answering: %w", p.Wait())
	case p.answered:
		return errAgain // it serves only so many requests
	case misprinted.number > 0:
		return misprinted.unreadable().err
	}
	return errNoAnswer
}
