package program

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/semaphore"
)

// slotVariable holds a process's slot in its environment.
const slotVariable = "SASTOP_SLOT"

// Slots numbers the measurements in flight, for all the programs that share it. The zero value
// has no limit but the number in flight. It is safe for concurrent use, once its limit is set.
type Slots struct {
	limit int
	room  *semaphore.Weighted // has a unit for each free slot below the limit

	mu    sync.Mutex
	taken map[int]bool
}

// Limit keeps the numbers below n for the programs that ask for one, whose measurements wait
// their turn. Those of other programs never wait, and may get higher numbers.
func (s *Slots) Limit(n int) { s.limit, s.room = n, semaphore.NewWeighted(int64(n)) }

// take returns the first of the preferred slots that is free, or else the lowest. The caller must release it.
func (s *Slots) take(ctx context.Context, preferred []int, mustWait func() bool) (int, error) {
	low, high := 0, s.limit
	switch {
	case s.limit > 0 && s.room.TryAcquire(1):
	case s.limit == 0 || !mustWait():
		low, high = s.limit, math.MaxInt
	case s.room.Acquire(ctx, 1) != nil:
		return 0, fmt.Errorf("it was still waiting for a slot, since other runs held them all (raise the timeout, or lower --max-batches): %w", context.Cause(ctx))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	slot := low
	if i := slices.IndexFunc(preferred, func(slot int) bool { return slot >= low && slot < high && !s.taken[slot] }); i >= 0 {
		slot = preferred[i]
	}
	for s.taken[slot] {
		slot++
	}
	if s.taken == nil {
		s.taken = map[int]bool{}
	}
	s.taken[slot] = true
	return slot, nil
}

func (s *Slots) release(slot int) {
	s.mu.Lock()
	delete(s.taken, slot)
	s.mu.Unlock()
	if slot < s.limit {
		s.room.Release(1)
	}
}

// usesSlot reports whether the program is seen to ask for its slot.
func (j *job) usesSlot() bool { return j.invocation.used[slotSource] || j.readsSlotVariable() }

// findSlotVariable looks in the command, the templates, and the files that the command names.
func (p *Program) findSlotVariable() bool {
	return slices.ContainsFunc(p.command, func(word string) bool { return strings.Contains(word, slotVariable) }) ||
		slices.ContainsFunc(p.templates, func(t template) bool { return strings.Contains(t.Text, slotVariable) }) ||
		namesSlotVariable(p.pool.path) || slices.ContainsFunc(p.command[1:], namesSlotVariable)
}

func namesSlotVariable(path string) bool {
	const largest = 64 << 20 // bytes. Tuned: a larger file is data, or slow to read.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > largest {
		return false
	}
	text, _ := os.ReadFile(path) // one that cannot be read asks for nothing
	return bytes.Contains(text, []byte(slotVariable))
}
