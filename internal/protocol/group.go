package protocol

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash/fnv"
	"math"

	"github.com/sastop/sastop/internal/wire"
	"github.com/sastop/sastop/sastop"
)

// A run whose measurements are remote has batches like any other. Its batch starts them in groups,
// each a short workflow of its own, and reads their outcomes as they land. So the engine stays in
// the batch's memory, the run's history holds no measurement, and a group's is bounded by its size.

const (
	// GroupWorkflow takes a Group, and returns a Page.
	GroupWorkflow = "sastop.Measurements"
	// PageQuery takes the IDs of some of a group's points, and returns a Page of their outcomes.
	PageQuery = "sastop.outcomes"
	// Interrupted is the type of the error of an attempt that its worker has given up through no fault of the objective.
	Interrupted = "sastop.Interrupted"
)

// AliveSignal names the signal by which a measurer says that it has outlived an activity's attempt.
func AliveSignal(activityID string) string { return "sastop.alive/" + activityID }

const (
	// MaxDeaths is how often in a row a measurement may lose its worker before that is held against the objective. Tuned.
	MaxDeaths = 6
	// MaxGroup is the most points in a group. Derived: a worker in another SDK can answer each with the
	// 2 MiB that the server takes, and the history must stay under the 50 MiB at which the server ends it.
	MaxGroup = 20
	// MaxGroupInputs limits the inputs of a group's activities. Derived: it is the size of the server's cache of
	// events. Where that lacks an activity's input, the server reads all that were scheduled with it.
	MaxGroupInputs = 512 << 10
	// MaxAnswer limits a remote answer. Derived: it holds a gradient of 10,000 numbers, and
	// with its inputs a full group stays under the server's warning at 10 MiB.
	MaxAnswer = 320 << 10
	// maxNamed is the most parameters that a request also gives by name, which more than doubles its size.
	maxNamed = 1000
)

// Group is the input of GroupWorkflow.
type Group struct {
	Policy  sastop.Measurement `json:"policy"`
	Problem string             `json:"problem,omitempty"`
	Options json.RawMessage    `json:"options,omitempty"`
	Method  sastop.Method      `json:"method,omitempty"`
	Names   []string           `json:"names,omitempty"`
	Points  []Point            `json:"points"`
}

// NewGroup returns a group of a run's measurements, with no points yet.
func NewGroup(spec sastop.Spec, policy sastop.Measurement) Group {
	g := Group{Policy: policy, Problem: spec.Problem, Options: spec.Options, Method: spec.Method}
	if len(spec.Parameters) <= maxNamed {
		for _, p := range spec.Parameters {
			g.Names = append(g.Names, p.Name)
		}
	}
	return g
}

// Input returns that of a point's activity.
func (g Group) Input(p Point) Measurement {
	theta := p.theta()
	named := make(map[string]float64, len(g.Names))
	for i, name := range g.Names {
		named[name] = theta[i]
	}
	return Measurement{
		Request: wire.Request{Theta: theta, Seed: p.Seed, Parameters: named},
		Problem: g.Problem, Options: g.Options, Method: g.Method, Names: g.Names,
	}
}

// Point is one attempt at one of the engine's requests.
type Point struct {
	ID    int64  `json:"id"`
	Theta []byte `json:"theta"` // packed, which halves it
	Seed  int64  `json:"seed"`
	// Deaths counts the workers that it has lost in a row, in earlier groups.
	Deaths int `json:"deaths,omitempty"`
}

// NewPoint returns the first attempt at a request.
func NewPoint(q sastop.Request) Point {
	packed := make([]byte, 0, numberSize*len(q.Theta))
	for _, x := range q.Theta {
		packed = binary.LittleEndian.AppendUint64(packed, math.Float64bits(x))
	}
	return Point{ID: q.ID, Theta: packed, Seed: q.Seed}
}

const numberSize = 8

func (p Point) theta() []float64 {
	theta := make([]float64, len(p.Theta)/numberSize)
	for i := range theta {
		theta[i] = math.Float64frombits(binary.LittleEndian.Uint64(p.Theta[i*numberSize:]))
	}
	return theta
}

// Digest tells points apart that have had the same ID, as under two releases.
func (p Point) Digest() string {
	hash := fnv.New64a()
	_, _ = hash.Write(p.Theta) // a hash takes every write
	_, _ = hash.Write(binary.AppendVarint(nil, p.Seed))
	return hex.EncodeToString(hash.Sum(nil))
}

// Page holds as many of a group's outcomes as fit in a payload.
type Page struct {
	// IDs are those of all its points.
	IDs      []int64   `json:"ids"`
	Outcomes []Outcome `json:"outcomes,omitempty"`
	// More says that some did not fit.
	More bool `json:"more,omitempty"`
}

// Outcome is what has become of a point.
type Outcome struct {
	ID     int64  `json:"id"`
	Digest string `json:"digest"`
	Kind   Kind   `json:"kind"`
	// Text is the answer as its worker wrote it, or else says why there is none.
	Text   []byte `json:"text,omitempty"`
	Deaths int    `json:"deaths,omitempty"`
	// Took counts from when the group asked for it.
	Took sastop.Duration `json:"took,omitempty"`
}

// Kind says who is to blame for an outcome.
type Kind string

// The kinds of outcome.
const (
	Answered Kind = "answered"
	// These are the objective's doing.
	Failed        Kind = "failed"
	FailedForGood Kind = "failed for good"
	TooLarge      Kind = "too large"
	Halted        Kind = "halted"
	// A worker lacks the problem, or cannot read the request.
	Refused Kind = "refused"
	Unread  Kind = "unread"
	// A worker has given the attempt up, or has fallen silent: until its heartbeat's timeout, or until the attempt's.
	HandedBack Kind = "handed back"
	Lost       Kind = "lost"
	Overdue    Kind = "overdue"
)

// AnswerTooLarge is the type of the error with which a measurer refuses to send an answer.
const AnswerTooLarge = "sastop.AnswerTooLarge"

// MeasurementHalted is the type of a measurer's error that ends the run even under on_failure: skip.
const MeasurementHalted = "sastop.MeasurementHalted"

// TooLargeMessage refuses an answer of so many bytes.
func TooLargeMessage(size int) string { return tooLarge(fmt.Sprint((size+1023)>>10, " KiB")) }

// FarTooLargeMessage refuses one that the server did not take.
func FarTooLargeMessage() string { return tooLarge("more than the server accepts") }

func tooLarge(size string) string {
	return fmt.Sprintf("the answer takes %s, and the limit is %d KiB: leave out some of its further keys", size, MaxAnswer>>10)
}

// MeasurerMark is the heartbeat of sastop's own measurer, which reports a measurement's timeout itself.
// So where the server has to, the worker has gone. The mark is the number of payloads, which needs no codec to read.
func MeasurerMark() []any { return []any{"sastop", "reports", "its", "timeouts"} }
