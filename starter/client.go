package starter

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/sastop/sastop/internal/pause"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

// Client works with the runs of one namespace, by workflow ID. It is safe for
// concurrent use.
type Client struct {
	temporal  client.Client
	namespace string
	decoder   *decoder // a pointer, which keeps Client comparable
}

// New wraps a client. It takes the options that the client was dialled with,
// because reading history needs their Namespace, DataConverter and ExternalStorage,
// and a client does not tell them. Plugins may set those, so each is asked to
// configure a copy of the options.
func New(c client.Client, dialled client.Options) *Client {
	dialled.Interceptors, dialled.ContextPropagators = slices.Clip(dialled.Interceptors), slices.Clip(dialled.ContextPropagators)
	for _, plugin := range dialled.Plugins {
		// It has done this once without an error, or there would be no client.
		_ = plugin.ConfigureClient(context.Background(), client.PluginConfigureClientOptions{ClientOptions: &dialled})
	}
	return &Client{
		temporal:  c,
		namespace: cmp.Or(dialled.Namespace, client.DefaultNamespace),
		decoder:   &decoder{cmp.Or(dialled.DataConverter, converter.GetDefaultDataConverter()), dialled.ExternalStorage.Drivers},
	}
}

func (c *Client) workflowDecoder(id string) decoder {
	return c.decoder.in(converter.WorkflowSerializationContext{Namespace: c.namespace, WorkflowID: id})
}

// StartOptions say where a run goes.
type StartOptions struct {
	// ID is the workflow's. The default is "sastop-" and random letters.
	ID string
	// TaskQueue is workflows.DefaultTaskQueue by default.
	TaskQueue string
	// From is a checkpoint to carry on from.
	From []byte
}

// maxInput is the server's default limit on one payload, less room for a codec.
const maxInput = 2<<20 - 16<<10

// Start starts a run and returns its ID. If a run with that ID is open, the error
// wraps ErrRunning. The worker checks the spec, so Wait reports a bad one.
func (c *Client) Start(ctx context.Context, spec sastop.Spec, options StartOptions) (string, error) {
	input, err := encode(spec, len(options.From))
	if err != nil {
		return "", err
	}
	if len(options.From) == 0 && !protocol.HasNewerKeys(spec) {
		return c.start(ctx, options, workflows.Optimize, input)
	}
	// A worker of an earlier release would fail this run, if it were the one to open it.
	opening := protocol.Opening{Spec: input}
	if len(options.From) > 0 {
		from, err := sastop.Resume(options.From)
		if err != nil {
			return "", err
		}
		opening.From = from.Checkpoint()
	}
	arguments, err := opening.Arguments(spec)
	if err != nil {
		return "", err
	}
	return c.start(ctx, options, workflows.Optimize, arguments...)
}

// encode returns a spec as a workflow's argument, if it fits beside so many bytes.
func encode(spec sastop.Spec, beside int) (protocol.Spec, error) {
	text, err := json.Marshal(spec)
	if size := len(text) + beside; size > maxInput {
		err = fmt.Errorf("the input takes %d KiB, and Temporal takes at most %d: shorten the options or the names", size>>10, maxInput>>10)
	}
	return protocol.SpecText(text), protocol.AsBadSpec(err)
}

func (c *Client) start(ctx context.Context, options StartOptions, workflow string, arguments ...any) (string, error) {
	id := cmp.Or(options.ID, "sastop-"+strings.ToLower(rand.Text()[:10]))
	_, err := c.temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID:                                       id,
		TaskQueue:                                cmp.Or(options.TaskQueue, workflows.DefaultTaskQueue),
		WorkflowExecutionErrorWhenAlreadyStarted: true,
		RetryPolicy:                              protocol.WorkflowRetries(),
	}, workflow, arguments...)
	return id, explain(id, err)
}

// Wait returns a run's result once it has ended. It waits through an outage of
// the server. A cancelled run has a result too, whose reason is stopped.
func (c *Client) Wait(ctx context.Context, id string) (sastop.Result, error) {
	return wait[sastop.Result](ctx, c, id, workflows.Optimize)
}

func wait[T any](ctx context.Context, c *Client, id, workflow string) (result T, err error) {
	for {
		if _, err = c.describeAs(ctx, id, workflow); err == nil {
			err = c.temporal.GetWorkflow(ctx, id, "").Get(ctx, &result)
		}
		if ctx.Err() != nil && err != nil {
			return result, context.Cause(ctx)
		}
		if !isOutage(err) {
			break
		}
		pause.For(ctx, 500*time.Millisecond)
	}
	if canceled, ok := errors.AsType[*temporal.CanceledError](err); ok && canceled.HasDetails() {
		if err = canceled.Details(&result); err != nil && readCancellation(ctx, c, id, &result) {
			err = nil
		}
	}
	return result, explain(id, err)
}

// readCancellation reads a cancelled workflow's details with no serialization
// context. The SDK writes them so, but reads them with one, which a codec may refuse.
func readCancellation[T any](ctx context.Context, c *Client, id string, into *T) bool {
	for last, err := range protocol.Backwards(ctx, c.temporal, c.namespace, &common.WorkflowExecution{WorkflowId: id}) {
		details := last.GetWorkflowExecutionCanceledEventAttributes().GetDetails().GetPayloads()
		return err == nil && len(details) > 0 && decode(ctx, *c.decoder, details, into) == nil
	}
	return false
}
