package protocol

import (
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
)

// WorkflowRetries is the retry policy of sastop's workflows. Their own errors are
// never retried. It is for the input and the result, which the SDK converts
// outside our code, and where an error from a codec fails the execution.
//
// A worker that has the wrong codec looks the same, so the attempts end after
// about nine minutes.
func WorkflowRetries() *temporal.RetryPolicy {
	return &temporal.RetryPolicy{InitialInterval: time.Second, MaximumInterval: time.Minute, MaximumAttempts: 15}
}

// TaskFailure marks a converter's error so that the SDK fails the workflow task
// and not the workflow, under either panic policy. The SDK heeds the mark only on
// an error that has come out of a codec, so this one is passed through one.
//
//workflowcheck:ignore
func TaskFailure(err error) error {
	_, marked := converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), failingCodec{err}).ToPayload(nil)
	return marked
}

type failingCodec struct{ err error }

func (c failingCodec) Encode([]*common.Payload) ([]*common.Payload, error) {
	return nil, converter.NewWorkflowTaskFailureError(c.err)
}

func (c failingCodec) Decode(payloads []*common.Payload) ([]*common.Payload, error) {
	return c.Encode(payloads)
}
