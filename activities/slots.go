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
	// overdue is how late a batch may come back and still have its place. After
	// that another worker has presumably taken it.
	overdue = 2 * time.Second
)

// slots caps the batches that compute at once.
//
// A batch that finds no slot goes back to the task queue, as a failed attempt with
// a time to return. There it holds none of the host's activity slots, and any
// worker can take it.
type slots struct {
	size    int
	turn    time.Duration
	longest time.Duration // between returns, each of which costs what a heartbeat does
	free    *semaphore.Weighted

	mu        sync.Mutex
	held      map[*slot]bool // true if its batch is ending to make room
	lastTaken time.Time
	brisk     bool                 // the last batch to end was short
	waiting   map[taskID]time.Time // when each is due back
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
		free: semaphore.NewWeighted(int64(o.MaxBatches)), held: map[*slot]bool{}, waiting: map[taskID]time.Time{},
	}
}

// take returns a slot for the calling batch, or the error that sends it back.
func (s *slots) take(ctx context.Context, suspect func() bool) (*slot, error) {
	id, waited := idOf(ctx), activity.GetInfo(ctx).Attempt > 1
	s.mu.Lock()
	delete(s.waiting, id)
	s.forgetOverdue()
	// A run that has just had a long turn must not take its slot straight back.
	if !waited && !s.brisk && len(s.waiting) > 0 && len(s.waiting) >= s.size-len(s.held) {
		defer s.mu.Unlock()
		return nil, s.sendBack(id, s.untilAllAreBack()+firstRetry)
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
		return nil, s.sendBack(id, backoff(ctx, s.untilNextTurn()))
	}
	s.lastTaken = time.Now()
	taken := &slot{s, s.lastTaken, suspect}
	s.held[taken] = false
	return taken, nil
}

func (s *slots) sendBack(id taskID, wait time.Duration) error {
	wait = max(wait, time.Duration(len(s.waiting))*spacing)
	s.waiting[id] = time.Now().Add(wait)
	return temporal.NewApplicationErrorWithOptions("waiting for a worker with a free slot", protocol.Waiting,
		temporal.ApplicationErrorOptions{NextRetryDelay: wait, Category: temporal.ApplicationErrorCategoryBenign})
}

func (s *slots) forgetOverdue() {
	maps.DeleteFunc(s.waiting, func(_ taskID, due time.Time) bool { return time.Since(due) > overdue })
}

// untilAllAreBack is the wait that puts a batch behind those that wait already.
func (s *slots) untilAllAreBack() (wait time.Duration) {
	for _, due := range s.waiting {
		wait = max(wait, time.Until(due))
	}
	return min(wait, s.longest)
}

// untilNextTurn is the wait until a slot is likely to come free. A batch that is
// long past its turn has slow measurements in flight, and is no likelier to end
// than one that has long to go.
func (s *slots) untilNextTurn() time.Duration {
	wait := s.longest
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
	l.of.brisk = time.Since(l.taken) < briskTurnover
	l.of.free.Release(1)
}
