package protocol_test

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// earlierReport has the result's type as the earlier releases declare it.
type earlierReport struct {
	Result *sastop.Result `json:"result,omitempty"`
}

func TestOnlyThisReleaseReadsItsResult(t *testing.T) {
	want := sastop.Result{Theta: []float64{1, 2}, Reason: sastop.Stopped, Evaluations: 7}
	newer, err := json.Marshal(protocol.Report{Result: new(protocol.Result(want))})
	if err != nil {
		t.Fatal(err)
	}
	earlier, err := json.Marshal(earlierReport{&want})
	if err != nil {
		t.Fatal(err)
	}
	if json.Unmarshal(newer, new(earlierReport)) == nil {
		t.Errorf("an earlier release reads %s", newer)
	}
	for _, text := range [][]byte{newer, earlier} {
		var got protocol.Report
		if err := json.Unmarshal(text, &got); err != nil || !reflect.DeepEqual(sastop.Result(*got.Result), want) {
			t.Errorf("read %s as %+v, with error %v", text, got.Result, err)
		}
	}
}
