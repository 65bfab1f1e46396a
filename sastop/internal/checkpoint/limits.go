package checkpoint

import (
	"bytes"
	"compress/flate"
	"fmt"

	"github.com/sastop/sastop/sastop/internal/audit"
	"github.com/sastop/sastop/sastop/internal/checkpoint/format2"
	"github.com/sastop/sastop/sastop/internal/effect"
	"github.com/sastop/sastop/sastop/internal/limit"
	"github.com/sastop/sastop/sastop/internal/method"
	"github.com/sastop/sastop/sastop/internal/search"
)

const (
	// maxCheckpoint leaves room under the 512 KiB at which Temporal warns of a payload. The sums of the
	// further outputs, which no spec foretells, take some of that: about 30 KiB at most.
	maxCheckpoint = 450 << 10
	maxSpec       = 16 << 20 // uncompressed

	numberSize = 9 // the most bytes that gob takes for one

	// MaxTracePoints and MaxTraced limit the trace's points, and the coordinates in each.
	MaxTracePoints = 220
	MaxTraced      = 12
	// MaxFinal limits the measurements of the final loss.
	MaxFinal = 1000
	// MaxSpare is the most coordinates for which there is room for points beside the search's own.
	MaxSpare = 2000
)

// Setting is what a spec says about the engine. It is not stored.
type Setting struct {
	Search *method.Setting
	// Audit is nil where the rule needs none.
	Audit   *audit.Setting
	Earlier format2.Spec
}

// PackSpec compresses a spec's text, unless a run of it could outgrow the limit.
func PackSpec(text []byte, s *Setting) ([]byte, error) {
	packed := deflate(text)
	if size := largestText(packed, s); size > maxCheckpoint || len(text) > maxSpec {
		return nil, fmt.Errorf("the run's state could reach %d KiB, and the limit is %d KiB: use fewer parameters or replications, a smaller width, or smaller options",
			max(size, len(text))>>10, maxCheckpoint>>10)
	}
	return packed, nil
}

func largestText(spec []byte, s *Setting) int { return (len(spec) + largestState(s)) * 4 / 3 }

// NewTally returns one of effects for a search that compares pairs, unless the run has no room for it. No spec is refused for its sake.
func (s *Setting) NewTally(spec []byte) *effect.Tally {
	n, outputs := s.Search.Space.N, s.Search.Outputs()
	if search.Models(s.Search) || s.Search.Composite() || largestText(spec, s)+numberSize*effect.Numbers(n, outputs)*4/3 > maxCheckpoint {
		return nil
	}
	return effect.NewTally(n, outputs)
}

// largestState bounds the bytes that gob needs for the state beside its spec.
func largestState(s *Setting) int {
	const (
		fixedSize   = 5 << 10 // the names of types and fields
		sparePoints = 5       // the estimate, the lengths, the verified point, and those of the latest look and of the ending
		pointSize   = 32      // of a trace point, but for its coordinates
	)
	n, round := s.Search.Space.N, search.LargestRound(s.Search)
	numbers := search.Numbers(s.Search) + s.LargestClosing()*s.ClosingOutputs() + limit.Numbers(n, s.Search.Limits)
	if n <= MaxSpare {
		numbers += sparePoints * n
	}
	if s.Audit != nil && s.Search.Composite() {
		numbers, round = numbers+audit.Numbers(s.Audit)+audit.LargestRound(s.Audit), max(round, s.RelayRound())
	} else if s.Audit != nil {
		numbers, round = numbers+audit.Numbers(s.Audit), max(round, audit.LargestRound(s.Audit))
	}
	if s.Audit != nil || search.Models(s.Search) {
		numbers += effect.ProfileNumbers * n
	}
	rounds, _ := s.Search.Overlap()
	numbers += (rounds*round - 1) * s.Search.Outputs() // the last answer of the oldest is never stored
	return fixedSize + MaxTracePoints*(pointSize+numberSize*min(n, MaxTraced)) + numberSize*numbers + rounds*round
}

// deflate stores short texts as they are, since a compressor takes longer to
// set up than a short run takes.
func deflate(text []byte) []byte {
	if n := len(text); n < 4<<10 {
		return append([]byte{1, byte(n), byte(n >> 8), ^byte(n), ^byte(n >> 8)}, text...) // one final, stored block
	}
	var packed bytes.Buffer
	w, _ := flate.NewWriter(&packed, flate.DefaultCompression) // the level is valid
	_, _ = w.Write(text)                                       // a Buffer takes every write
	_ = w.Close()
	return packed.Bytes()
}
