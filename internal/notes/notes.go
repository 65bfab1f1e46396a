// Package notes carries an objective's further outputs, through its context, to the run and its log.
package notes

import (
	"context"
	"encoding/json"
	"sync/atomic"
)

// Pad holds the latest note. An attempt that was abandoned may still write to it.
type Pad struct {
	latest atomic.Pointer[json.RawMessage]
}

type key struct{}

// Collect returns a context whose notes go to the pad.
func Collect(ctx context.Context) (context.Context, *Pad) {
	pad := new(Pad)
	return context.WithValue(ctx, key{}, pad), pad
}

// Write replaces the note, if anyone collects it.
func Write(ctx context.Context, object json.RawMessage) {
	if pad, ok := ctx.Value(key{}).(*Pad); ok {
		pad.latest.Store(&object)
	}
}

// Read returns the note, or nil. The pad may be nil.
func (p *Pad) Read() json.RawMessage {
	if p == nil || p.latest.Load() == nil {
		return nil
	}
	return *p.latest.Load()
}

// Take returns the note, and leaves the pad blank for the next measurement.
func (p *Pad) Take() json.RawMessage {
	note := p.Read()
	if note != nil {
		p.latest.Store(nil)
	}
	return note
}
