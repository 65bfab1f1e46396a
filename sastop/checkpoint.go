package sastop

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
)

const (
	checkpointVersion = 1
	// maxCheckpoint leaves room under the 512 KiB at which Temporal warns of a payload.
	maxCheckpoint = 450 << 10
	maxSpec       = 16 << 20 // uncompressed
)

// envelope is a checkpoint's outer form: text, so that it survives pipes,
// editors and any data converter.
type envelope struct {
	Version int    `json:"sastop_checkpoint"`
	SHA256  string `json:"sha256"`
	State   []byte `json:"state"`
}

// Checkpoint returns the run's whole state, spec included, as JSON text.
func (r *Run) Checkpoint() []byte {
	var state bytes.Buffer
	if err := gob.NewEncoder(&state).Encode(&r.s); err != nil {
		panic(err) // the state's types are fixed, and all encode
	}
	text, err := json.Marshal(envelope{checkpointVersion, digest(state.Bytes()), state.Bytes()})
	if err != nil {
		panic(err)
	}
	return text
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// Resume restores a run from its checkpoint. Its errors wrap ErrCheckpoint.
func Resume(checkpoint []byte) (*Run, error) {
	var e envelope
	switch err := json.Unmarshal(checkpoint, &e); {
	case !bytes.Contains(checkpoint, []byte("sastop_checkpoint")):
		return nil, checkpointErrorf("this is not a sastop checkpoint")
	case e.Version > checkpointVersion:
		return nil, checkpointErrorf("its format is version %d, and this sastop reads up to %d: upgrade sastop", e.Version, checkpointVersion)
	case err != nil || e.Version < 1:
		return nil, checkpointErrorf("it is damaged or cut short")
	case digest(e.State) != e.SHA256:
		return nil, checkpointErrorf("it is damaged: the checksum does not match")
	}
	r := &Run{}
	if err := r.restore(e.State); err != nil {
		return nil, checkpointErrorf("it is damaged: %v", err)
	}
	return r, nil
}

// compact holds a large matrix in four bytes a number, where gob would take six.
type compact []float32

func (c compact) GobEncode() ([]byte, error) {
	return binary.Append(nil, binary.LittleEndian, []float32(c))
}

func (c *compact) GobDecode(data []byte) error {
	*c = make(compact, len(data)/4)
	_, err := binary.Decode(data, binary.LittleEndian, []float32(*c))
	return err
}

// storedSpec is a Spec that we wrote, which needs no strict reading.
type storedSpec Spec

func (r *Run) restore(state []byte) error {
	if err := gob.NewDecoder(bytes.NewReader(state)).Decode(&r.s); err != nil {
		return err
	}
	text := io.LimitReader(flate.NewReader(bytes.NewReader(r.s.Spec)), maxSpec)
	if err := json.NewDecoder(text).Decode((*storedSpec)(&r.spec)); err != nil {
		return err
	}
	if n := len(freeIndices(r.spec.Parameters)); n == 0 || n != len(r.s.Theta) {
		return fmt.Errorf("it has %d values for %d free parameters", len(r.s.Theta), n)
	}
	r.derive()
	return nil
}

// setSpec adopts a resolved spec, unless the checkpoint could outgrow its limit.
func (r *Run) setSpec(spec Spec) error {
	text, err := json.Marshal(spec)
	if err != nil {
		return specErrorf("the spec cannot be stored: %w", err)
	}
	packed := deflate(text)
	if size := (len(packed) + largestState(spec)) * 4 / 3; size > maxCheckpoint || len(text) > maxSpec {
		return specErrorf("the run's state could reach %d KiB, and the limit is %d KiB: use fewer parameters or replications, or smaller options",
			max(size, len(text))>>10, maxCheckpoint>>10)
	}
	// Reading it back makes a fresh run see the very spec that a resumed one sees.
	var stored storedSpec
	if err := json.Unmarshal(text, &stored); err != nil {
		return specErrorf("the spec cannot be stored: %w", err)
	}
	r.spec, r.s.Spec = Spec(stored), packed
	return nil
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

// largestState bounds the bytes that gob needs for the state beside its spec.
func largestState(spec Spec) int {
	const float64Size, float32Size, fixedSize = 9, 4, 4 << 10
	n := len(freeIndices(spec.Parameters))
	numbers := 3*n + maxLocalParameters + maxFinalLosses + 3*spec.Replications
	if spec.Method == RobbinsMonro {
		numbers += (spec.Replications - 1) * n
	}
	size := fixedSize + maxTracePoints*(32+float64Size*min(n, maxTraced))
	if n <= maxLocalParameters {
		numbers += 28 * n // calibration
	}
	if spec.Stop.Rule.local() {
		numbers += (8*maxBlocks+13)*n + n*(n+1)/2
	}
	if spec.Stop.Rule.local() && spec.Stop.Hessian == nil {
		numbers += 16*n + probeRoundNumbers
		size += float32Size * (n*n + pairSums*n*(n-1)/2)
	}
	return size + float64Size*numbers
}
