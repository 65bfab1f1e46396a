package temporaltest

import (
	"cmp"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"fmt"
	"testing"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"
)

// Hosted connects as a careful host does: with a codec, for failures too, and with
// interceptors. Its Serve starts a host's worker.
func Hosted(t testing.TB, address string, codec *Codec) *Fixture {
	t.Helper()
	r := New(t, client.Options{
		HostPort:      address,
		DataConverter: codec.Converter(),
		FailureConverter: temporal.NewDefaultFailureConverter(temporal.DefaultFailureConverterOptions{
			DataConverter: codec.Converter(), EncodeCommonAttributes: true,
		}),
		Interceptors: []interceptor.ClientInterceptor{&tenancy{}},
	})
	r.hosted = true
	return r
}

// Codec encrypts a payload, and binds it to its serialization context.
type Codec struct {
	// Fails, if set, sees each payload in the clear, and says whether the call fails.
	Fails func(encoding bool, data []byte) bool
	// Err is the failure, ErrCodec by default.
	Err error

	context string
}

// ErrCodec is a Codec's failure.
var ErrCodec = errors.New("the codec is down")

// Converter is the default converter with the codec.
func (c *Codec) Converter() converter.DataConverter {
	return converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), c)
}

// WithSerializationContext returns the codec of one workflow or activity.
func (c *Codec) WithSerializationContext(context converter.SerializationContext) converter.PayloadCodec {
	return &Codec{c.Fails, c.Err, fmt.Sprintf("%+v", context)}
}

var aead = func() cipher.AEAD {
	block, _ := aes.NewCipher(make([]byte, 16))    // the key's size is right
	aead, _ := cipher.NewGCMWithRandomNonce(block) // and so is the block's
	return aead
}()

// Encode seals payloads.
func (c *Codec) Encode(payloads []*common.Payload) (sealed []*common.Payload, err error) {
	for _, payload := range payloads {
		if c.Fails != nil && c.Fails(true, payload.Data) {
			return nil, cmp.Or(c.Err, ErrCodec)
		}
		plain, err := payload.Marshal()
		if err != nil {
			return nil, err
		}
		metadata := map[string][]byte{"encoding": []byte("binary/encrypted")}
		sealed = append(sealed, &common.Payload{Metadata: metadata, Data: aead.Seal(nil, nil, plain, []byte(c.context))})
	}
	return sealed, nil
}

// Decode opens payloads, and refuses any that it did not seal.
func (c *Codec) Decode(payloads []*common.Payload) (opened []*common.Payload, err error) {
	for _, payload := range payloads {
		plain, err := aead.Open(nil, nil, payload.Data, []byte(c.context))
		if err != nil {
			return nil, err
		}
		payload = new(common.Payload)
		if err := payload.Unmarshal(plain); err != nil {
			return nil, err
		}
		if c.Fails != nil && c.Fails(false, payload.Data) {
			return nil, cmp.Or(c.Err, ErrCodec)
		}
		opened = append(opened, payload)
	}
	return opened, nil
}

// tenancy is an interceptor that stamps each activity that a workflow starts, and
// refuses to run one without the stamp.
type tenancy struct{ interceptor.InterceptorBase }

const tenantHeader = "tenant"

func (*tenancy) InterceptWorkflow(_ workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	return &tenantWorkflow{interceptor.WorkflowInboundInterceptorBase{Next: next}}
}

func (*tenancy) InterceptActivity(_ context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	return &tenantActivity{interceptor.ActivityInboundInterceptorBase{Next: next}}
}

type tenantWorkflow struct {
	interceptor.WorkflowInboundInterceptorBase
}

func (w *tenantWorkflow) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return w.Next.Init(&tenantCalls{interceptor.WorkflowOutboundInterceptorBase{Next: next}})
}

type tenantCalls struct {
	interceptor.WorkflowOutboundInterceptorBase
}

func (c *tenantCalls) ExecuteActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	interceptor.WorkflowHeader(ctx)[tenantHeader] = &common.Payload{Data: []byte("acme")}
	return c.Next.ExecuteActivity(ctx, name, args...)
}

func (c *tenantCalls) ExecuteLocalActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	interceptor.WorkflowHeader(ctx)[tenantHeader] = &common.Payload{Data: []byte("acme")}
	return c.Next.ExecuteLocalActivity(ctx, name, args...)
}

type tenantActivity struct {
	interceptor.ActivityInboundInterceptorBase
}

func (a *tenantActivity) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	if interceptor.Header(ctx)[tenantHeader] == nil {
		return nil, errors.New("the activity has no tenant")
	}
	return a.Next.ExecuteActivity(ctx, in)
}
