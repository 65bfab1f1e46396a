package starter_test

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/starter"
	"github.com/sastop/sastop/workflows"
)

// shelf is external storage in memory.
type shelf struct{ stored sync.Map }

func (*shelf) Name() string { return "shelf" }
func (*shelf) Type() string { return "memory" }

func (s *shelf) Store(_ converter.StorageDriverStoreContext, payloads []*common.Payload) (claims []converter.StorageDriverClaim, _ error) {
	for _, payload := range payloads {
		key := rand.Text()
		s.stored.Store(key, payload)
		claims = append(claims, converter.StorageDriverClaim{ClaimData: map[string]string{"key": key}})
	}
	return claims, nil
}

func (s *shelf) Retrieve(_ converter.StorageDriverRetrieveContext, claims []converter.StorageDriverClaim) (payloads []*common.Payload, _ error) {
	for _, claim := range claims {
		payload, ok := s.stored.Load(claim.ClaimData["key"])
		if !ok {
			return nil, errors.New("no such key")
		}
		payloads = append(payloads, payload.(*common.Payload))
	}
	return payloads, nil
}

func TestReadingARunHoweverTheHostConvertsIt(t *testing.T) {
	t.Parallel()
	storage := converter.ExternalStorage{Drivers: []converter.StorageDriver{new(shelf)}, PayloadSizeThreshold: 1}
	plugin := func(options temporal.SimplePluginOptions) []client.Plugin {
		options.Name = "host"
		plugin, err := temporal.NewSimplePlugin(options)
		temporaltest.Check(t, err)
		return []client.Plugin{plugin}
	}
	for name, options := range map[string]client.Options{
		"a plugin's codec": {Plugins: plugin(temporal.SimplePluginOptions{DataConverter: new(temporaltest.Codec).Converter()})},
		"external storage": {ExternalStorage: storage},
		"a plugin's storage, behind a codec": {DataConverter: new(temporaltest.Codec).Converter(), Plugins: plugin(temporal.SimplePluginOptions{
			ConfigureClient: func(_ context.Context, o client.PluginConfigureClientOptions) error {
				o.ClientOptions.ExternalStorage = storage
				return nil
			},
		})},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			options.HostPort = server.Address(t)
			r := temporaltest.New(t, options)
			r.Serve(temporaltest.Slow(5*time.Millisecond), workflows.WithBatchLength(time.Hour))
			id := r.Begin(temporaltest.Spec(temporaltest.Endless))
			r.Reach(id, 1) // from a heartbeat
			temporaltest.Check(t, r.Pause(r.Ctx, id))
			r.Enter(id, workflows.Paused) // from an activity's result
			temporaltest.Check(t, r.Resume(r.Ctx, id))
			r.Enter(id, workflows.Running)
			r.Until("the list has it running", func() bool {
				runs, err := r.List(r.Ctx, 100)
				temporaltest.Check(t, err)
				return slices.ContainsFunc(runs, func(run starter.Run) bool { return run.ID == id && run.State == workflows.Running })
			})
			r.Until("a client without the converter sees it running", func() bool {
				run, err := starter.New(r.Temporal, client.Options{}).Describe(r.Ctx, id)
				temporaltest.Check(t, err)
				return run.State == workflows.Running
			})
			temporaltest.Check(t, r.Stop(r.Ctx, id))
			result := r.Finish(id)
			temporaltest.Same(t, r.Enter(id, workflows.Completed).Theta, result.Theta)
		})
	}
}
