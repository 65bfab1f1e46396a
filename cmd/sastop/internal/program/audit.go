package program

import (
	"time"

	"github.com/sastop/sastop/internal/wire"
)

// Answers carry no id, so one too many would pair every later answer with the
// wrong request. This file looks for that.

const (
	errTwoAnswers = permanent("it gave two answers to one request, so its latest answers may belong to other requests. " +
		"Any line of standard output that is just a number counts as an answer; print the others to standard error")
	errUnread = permanent("it answered without reading its request. Have it read a line of JSON from standard input " +
		"for each answer, or give it {seed} and each parameter's {name} as arguments")
)

// audit is the state of one process's checks.
type audit struct {
	ticks   int  // since the last full check
	longest int  // measurement, in ticks
	seen    bool // it has been seen waiting for a request
	misses  int  // checks in a row at which it was not
}

// checkInStep follows each answer, which took that many ticks. It always checks
// the output that has been read already, which is free. After the first answer,
// and then about once a second, it also waits for the process to fall quiet.
func (p *process) checkInStep(wanted wire.Kind, ticks int) error {
	for line, ok := p.lines.buffered(); ok; line, ok = p.lines.buffered() {
		if _, isAnswer := p.transcript.add(line, nil, wanted); isAnswer {
			return errTwoAnswers
		}
	}
	a := &p.audit
	a.ticks, a.longest = a.ticks+ticks, max(a.longest, ticks)
	if p.answered && a.ticks < second {
		return nil
	}
	a.ticks = 0
	if err := p.awaitQuiet(wanted); err != nil {
		return err
	}
	// A reader that parses JSON from a stream may leave the newline.
	if unread(p.stdin) > 1 {
		return errUnread
	}
	return nil
}

// limit is how long to wait for quiet. A process that is one answer ahead needs
// a whole measurement to show it, but some never show that they are waiting.
func (a *audit) limit() time.Duration {
	switch {
	case a.misses >= 3:
		return 0
	case a.seen:
		return time.Second + 2*time.Duration(a.longest)*tick
	}
	return time.Second
}

// awaitQuiet reads on until the process waits for its next request.
func (p *process) awaitQuiet(wanted wire.Kind) error {
	deadline := time.Now().Add(p.audit.limit())
	for pause := time.Millisecond; p.wakeIn(pause); pause = min(2*pause, tick) {
		switch _, err := p.nextReply(nil, wanted); err {
		case errTick:
		case nil:
			return errTwoAnswers
		case errLongLine:
			return err
		default:
			p.spent = true // but its answer stands
			return nil
		}
		// Whatever it wrote before it began to wait is in the pipe by now.
		if now := observe(p); now.unknown || now.waiting && unread(p.stdout) == 0 {
			p.audit.seen, p.audit.misses = true, 0
			break
		}
		if time.Now().After(deadline) {
			p.audit.misses++
			break
		}
	}
	return nil
}
