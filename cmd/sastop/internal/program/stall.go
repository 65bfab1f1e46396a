package program

import (
	"math"
	"sync/atomic"
	"time"
)

// A program that does not flush waits for us while we wait for it. Closing its
// input makes it exit, and so flush. This file decides when to try that.

const (
	second = int(time.Second / tick)
	// A process that only seems idle may be waiting for work done elsewhere, and
	// may quit when its input closes. So that is tried only early in a
	// measurement, when little would have to be done again.
	earliestGuess, latestGuess = 2 * second, 60 * second
)

// activity is what a process and its descendants are seen to be doing.
type activity struct {
	unknown bool  // this system does not say
	asleep  bool  // no thread is running
	waiting bool  // it seems to wait for a request
	idle    bool  // it is waiting, and no thread is seen to do anything else
	blocked bool  // it is idle, and nothing but a request can wake it
	cpu     int64 // the time it has used, in the system's clock ticks
}

// stallWatch watches over one request that is slow to be answered.
type stallWatch struct {
	ticks, nextLook int
	last            activity

	closed  bool // it was idle, so we closed its input
	blocked bool // it was beyond doubt waiting for input
	late    bool // the closing did not bring the answer at once
	since   int  // ticks since the closing
	naps    int  // the last of those, in a row, at which it was asleep
}

// tick looks at the process now and then, and closes its input if it was idle
// at two looks and used no time between them.
func (v *stallWatch) tick(p *process, patience int) {
	v.ticks++
	if v.closed {
		v.tickClosed(p)
		return
	}
	if v.ticks < max(v.nextLook, second) {
		return
	}
	v.nextLook = v.ticks + min(max(second, v.ticks/8), 30*second)
	before, now := v.last, observe(p)
	v.last = now
	if !before.idle || !now.idle || now.cpu != before.cpu || unread(p.stdin) > 0 || unread(p.stdout) > 0 {
		return
	}
	v.blocked = before.blocked && now.blocked
	if v.blocked || v.ticks >= patience && v.ticks <= max(latestGuess, 2*patience) {
		v.closed, p.spent = true, true
		_ = p.stdin.Close()
	}
}

// tickClosed judges "at once" by the process and not by the clock, which on a
// busy machine says little: one that is exiting does not go back to sleep.
func (v *stallWatch) tickClosed(p *process) {
	if v.late {
		return
	}
	if v.naps++; !observe(p).asleep {
		v.naps = 0
	}
	v.since++
	v.late = v.naps >= 2 || v.since > 5*second
}

// flushHistory is what a program's processes have shown about its flushing, as the
// ticks to wait before closing the input of one that seems idle.
type flushHistory struct{ ticks atomic.Int32 }

const settled = math.MaxInt32 / 2

func (d *flushHistory) patience() int { return max(earliestGuess, int(d.ticks.Load())) }

// waitLonger lets a program that was merely slow answer unprompted next time.
func (d *flushHistory) waitLonger(ticks int) {
	if old := d.ticks.Load(); int(old) < ticks {
		d.ticks.CompareAndSwap(old, int32(min(ticks, settled)))
	}
}

// settle ends the guessing.
func (d *flushHistory) settle() {
	if d.ticks.Load() != settled {
		d.ticks.Store(settled)
	}
}
