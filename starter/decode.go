package starter

import (
	"context"
	"fmt"
	"slices"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/sdk/v1"
	"go.temporal.io/sdk/converter"
)

// decoder reads payloads that come raw from the server, as the SDK reads those
// that it fetches itself.
type decoder struct {
	converter converter.DataConverter
	drivers   []converter.StorageDriver
}

// in returns the decoder of the payloads of one workflow or activity.
func (d decoder) in(context converter.SerializationContext) decoder {
	d.converter = converter.WithDataConverterSerializationContext(d.converter, context)
	return d
}

// decode reads the first of some payloads, and leaves into alone if there are none.
func decode[T any](ctx context.Context, d decoder, payloads []*common.Payload, into *T) (err error) {
	if len(payloads) == 0 {
		return nil
	}
	payload := payloads[0]
	if len(payload.GetExternalPayloads()) > 0 {
		if payload, err = d.retrieve(ctx, payload); err != nil {
			return fmt.Errorf("external storage: %w", err)
		}
	}
	return d.converter.FromPayload(payload, into)
}

// retrieve fetches the payload that a reference stands for.
func (d decoder) retrieve(ctx context.Context, payload *common.Payload) (*common.Payload, error) {
	var reference sdk.ExternalStorageReference
	if converter.GetDefaultDataConverter().FromPayload(payload, &reference) != nil {
		// Later SDKs may send the reference through the codec too.
		var plain converter.RawValue
		if err := d.converter.FromPayload(payload, &plain); err != nil {
			return nil, err
		}
		if err := converter.GetDefaultDataConverter().FromPayload(plain.Payload(), &reference); err != nil {
			return nil, err
		}
	}
	i := slices.IndexFunc(d.drivers, func(driver converter.StorageDriver) bool { return driver.Name() == reference.DriverName })
	if i < 0 {
		return nil, fmt.Errorf("this client has no driver %q", reference.DriverName)
	}
	stored, err := d.drivers[i].Retrieve(converter.StorageDriverRetrieveContext{Context: ctx}, []converter.StorageDriverClaim{{ClaimData: reference.ClaimData}})
	if err != nil {
		return nil, err
	}
	if len(stored) != 1 {
		return nil, fmt.Errorf("driver %q returned %d payloads for one claim", reference.DriverName, len(stored))
	}
	return stored[0], nil
}
