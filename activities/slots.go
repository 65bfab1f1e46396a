package activities

import (
	"context"
	"maps"
	"math/rand/v2"
	"sync"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	"golang.org/x/sync/semaphore"

	"github.com/sastop/sastop/internal/protocol"
)

const (
	// turn is how long a batch may keep its slot from one that waits. Each change
	// of hands puts three checkpoints into a history.
	turn = 20 * time.Second
	// briskTurnover is how long after a slot was last taken a batch may wait here
	// for the next. Short batches would otherwise spend their time in the task queue.
	briskTurnover = time.Second
	// spacing spreads the returns of a long line, which would else swamp the server.
	spacing = 40 * time.Millisecond
	// longestAway is how soon a worker that is added gets even the last of a long line. Tuned.
	longestAway = 30 * time.Second
	// overdue is how late a batch may come back and still have its place. After
	// that another worker has presumably taken it.
	overdue = 2 * time.Second
)

// slots caps the batches that compute at once.
//
// A batch that finds no slot goes back to the task queue, as a failed attempt with
// a time to return. There it holds none of the host's activity slots, and any
// worker can take it. A slot that comes free is kept for the batch that has waited longest.
type slots struct {
	size    int
	turn    time.Duration
	longest time.Duration // between the returns of the first in line, each of which costs what a heartbeat does
	free    *semaphore.Weighted

	mu        sync.Mutex
	held      map[*slot]bool // true if its batch is ending to make room
	lastTaken time.Time
	lastHeld  time.Duration // by the last batch to end
	waiting   map[taskID]waiter
}

// waiter is a batch that has been sent back.
type waiter struct {
	since time.Time // when its workflow scheduled it
	due   time.Time
}

type slot struct {
	of    *slots
	taken time.Time
	// suspect, unless nil, reports whether the batch may be what kills workers.
	suspect func() bool
}

func newSlots(o Options) *slots {
	return &slots{
		size: o.MaxBatches, turn: min(turn, o.batchLength(false)), longest: max(o.Heartbeat, time.Second),
		free: semaphore.NewWeighted(int64(o.MaxBatches)), held: map[*slot]bool{}, waiting: map[taskID]waiter{},
	}
}

// take returns a slot for the calling batch, or the error that sends it back.
func (s *slots) take(ctx context.Context, suspect func() bool) (*slot, error) {
	s.mu.Lock()
	delete(s.waiting, idOf(ctx))
	s.forgetOverdue()
	// Where batches are short, keeping a slot idle would cost more than a turn out of order.
	brisk := s.lastHeld > 0 && s.lastHeld < briskTurnover
	if _, soon := s.ahead(ctx); !brisk && soon > 0 && soon >= s.size-len(s.held) {
		defer s.mu.Unlock()
		return nil, s.sendBack(ctx)
	}
	brief, cancel := context.WithDeadline(ctx, s.lastTaken.Add(briskTurnover))
	defer cancel()
	acquired := s.free.TryAcquire(1)
	s.mu.Unlock()

	acquired = acquired || s.free.Acquire(brief, 1) == nil
	s.mu.Lock()
	defer s.mu.Unlock()
	if acquired && suspect != nil && s.holdsSuspect() {
		s.free.Release(1)
		acquired = false
	}
	if !acquired {
		return nil, s.sendBack(ctx)
	}
	s.lastTaken = time.Now()
	taken := &slot{s, s.lastTaken, suspect}
	s.held[taken] = false
	return taken, nil
}

// ahead counts the batches that have waited longer than the calling one, and those of them that are back soon enough to keep a slot for.
func (s *slots) ahead(ctx context.Context) (all, soon int) {
	since := activity.GetInfo(ctx).ScheduledTime
	for _, w := range s.waiting {
		if w.since.Before(since) {
			if all++; time.Until(w.due) <= s.longest {
				soon++
			}
		}
	}
	return all, soon
}

// sendBack has a batch return halfway to its turn, so those at the back of a long line cost the server little.
func (s *slots) sendBack(ctx context.Context) error {
	place, _ := s.ahead(ctx)
	halfway := min(time.Duration(place/s.size)*min(s.lastHeld, s.turn)/2, longestAway)
	wait := max(backoff(ctx, s.untilNextTurn()), halfway, time.Duration(place)*spacing)
	s.waiting[idOf(ctx)] = waiter{activity.GetInfo(ctx).ScheduledTime, time.Now().Add(wait)}
	return temporal.NewApplicationErrorWithOptions("waiting for a worker with a free slot", protocol.Waiting,
		temporal.ApplicationErrorOptions{NextRetryDelay: wait, Category: temporal.ApplicationErrorCategoryBenign})
}

func (s *slots) forgetOverdue() {
	maps.DeleteFunc(s.waiting, func(_ taskID, w waiter) bool { return time.Since(w.due) > overdue })
}

// untilNextTurn is the wait until a slot is likely to come free. A batch that is
// long past its turn has slow measurements in flight, and is no likelier to end
// than one that has long to go.
func (s *slots) untilNextTurn() time.Duration {
	wait := s.longest
	if len(s.held) < s.size {
		wait = 0 // the line is about to move
	}
	for held := range s.held {
		wait = min(wait, time.Until(held.taken.Add(s.turn)).Abs())
	}
	wait = max(wait, time.Second)
	return wait - rand.N(wait/4) // so that they do not all return together
}

func (s *slots) holdsSuspect() bool {
	for held := range s.held {
		if held.suspect != nil && held.suspect() {
			return true
		}
	}
	return false
}

// yield reports whether the batch has had its turn and another needs its slot.
// If so, it must end.
func (l *slot) yield() bool {
	s := l.of
	if time.Since(l.taken) < turn {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.forgetOverdue()
	room := s.size
	for _, ending := range s.held {
		if !ending {
			room--
		}
	}
	s.held[l] = len(s.waiting) > room
	return s.held[l]
}

func (l *slot) release() {
	l.of.mu.Lock()
	defer l.of.mu.Unlock()
	delete(l.of.held, l)
	l.of.lastHeld = time.Since(l.taken)
	l.of.free.Release(1)
}
