package study

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
)

// Verdict says how a trial ended. Its values are stored, so they never change.
type Verdict uint8

// The verdicts.
const (
	Pending    Verdict = iota // it has not ended
	Failed                    // in an error
	NoClaim                   // with its budget spent
	Unjudged                  // with a claim, and nothing to check it by
	TrueClaim                 // with a claim that held
	FalseClaim                // with one that did not
)

// Outcome is all that a summary needs of one trial.
type Outcome struct {
	Verdict     Verdict `json:"verdict"`
	Iterations  int64   `json:"iterations"`
	Evaluations int64   `json:"evaluations"`
	// Error is as in Summary, if HasError. The verdict is reached before it is rounded.
	Error    float32 `json:"error"`
	HasError bool    `json:"has_error"`
	// Close is set if Error was measured, and is within two standard errors of the tolerance.
	Close bool `json:"close"`
	// Failure is the start of the error in which the trial ended.
	Failure string `json:"failure,omitempty"`
}

func (o *Outcome) setError(e float64) {
	o.Error, o.HasError = float32(max(min(e, math.MaxFloat32), -math.MaxFloat32)), true
}

// A packed outcome starts with its verdict and these flags in one byte.
const (
	verdictMask = 7
	errorFlag   = 8
	closeFlag   = 16
	failureFlag = 32
)

// Pack writes outcomes in at most 13 bytes each, for trials of up to 268 million
// measurements. It keeps only the first Failure, which is all that a summary quotes.
func Pack(outcomes []Outcome) []byte {
	var data []byte
	quoted := false
	for _, o := range outcomes {
		flags := len(data)
		data = append(data, byte(o.Verdict))
		data = binary.AppendUvarint(data, uint64(o.Iterations))
		data = binary.AppendUvarint(data, uint64(o.Evaluations))
		if o.Close {
			data[flags] |= closeFlag
		}
		if o.HasError {
			data[flags] |= errorFlag
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(o.Error))
		}
		if o.Failure != "" && !quoted {
			data[flags] |= failureFlag
			data = append(binary.AppendUvarint(data, uint64(len(o.Failure))), o.Failure...)
			quoted = true
		}
	}
	return data
}

// Unpack reads what Pack wrote, or several packs end to end.
func Unpack(data []byte) ([]Outcome, error) {
	var outcomes []Outcome
	for r := bytes.NewBuffer(data); r.Len() > 0; {
		o, ok := unpack(r)
		if !ok {
			return nil, errors.New("the packed outcomes of a study are damaged")
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

func unpack(r *bytes.Buffer) (Outcome, bool) {
	flags := r.Next(1)[0]
	ok := flags < 2*failureFlag && Verdict(flags&verdictMask) <= FalseClaim
	count := func() int64 {
		n, err := binary.ReadUvarint(r)
		ok = ok && err == nil && n <= math.MaxInt64
		return int64(n)
	}
	o := Outcome{Verdict: Verdict(flags & verdictMask), HasError: flags&errorFlag != 0, Close: flags&closeFlag != 0}
	o.Iterations, o.Evaluations = count(), count()
	if o.HasError {
		// The comparison refuses NaN as well.
		ok = ok && binary.Read(r, binary.LittleEndian, &o.Error) == nil && math.Abs(float64(o.Error)) <= math.MaxFloat32
	}
	if flags&failureFlag != 0 {
		length := count()
		if !ok || length > int64(r.Len()) {
			return o, false
		}
		o.Failure = string(r.Next(int(length)))
	}
	return o, ok
}
