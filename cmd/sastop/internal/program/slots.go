package program

import (
	"bytes"
	"context"
	"fmt"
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
	room *semaphore.Weighted // or nil

	mu    sync.Mutex
	taken []bool
}

// Limit keeps the numbers below n. A further measurement waits for its turn.
func (s *Slots) Limit(n int) { s.room = semaphore.NewWeighted(int64(n)) }

// take returns the first of the preferred slots that is free, or else the lowest. The caller must release it.
func (s *Slots) take(ctx context.Context, preferred []int) (int, error) {
	if s.room != nil && s.room.Acquire(ctx, 1) != nil {
		return 0, fmt.Errorf("it was still waiting for a slot, since other runs held them all (raise the timeout, or lower --max-batches): %w", context.Cause(ctx))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	slot := slices.Index(s.taken, false)
	if i := slices.IndexFunc(preferred, func(slot int) bool { return !s.taken[slot] }); i >= 0 {
		slot = preferred[i]
	} else if slot < 0 {
		slot, s.taken = len(s.taken), append(s.taken, false)
	}
	s.taken[slot] = true
	return slot, nil
}

func (s *Slots) release(slot int) {
	s.mu.Lock()
	s.taken[slot] = false
	s.mu.Unlock()
	if s.room != nil {
		s.room.Release(1)
	}
}

// UsesSlot reports whether the command, a template, or a file that the command names is seen to ask for a slot.
// The placeholder does not count in those files, since it is not filled in there.
func (p *Program) UsesSlot() bool {
	asks := func(text string) bool {
		return strings.Contains(text, slotVariable) || strings.Contains(text, "{slot}") || strings.Contains(text, "{slot:")
	}
	return slices.ContainsFunc(p.command, asks) || slices.ContainsFunc(p.templates, func(t template) bool { return asks(t.Text) }) ||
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
