package worker

import (
	"net/http"
	"strings"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/contrib/envconfig"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"
)

// A call to a codec server counts against the 10 s of a workflow task, so it is
// tried only a few times, and then the task is tried again.
const (
	codecAttempts = 3
	codecPause    = 100 * time.Millisecond
	codecTimeout  = 5 * time.Second
)

// remoteConverter sends payloads through a codec server, as the Temporal CLI does.
func remoteConverter(codec envconfig.ClientConfigCodec, namespace string) converter.DataConverter {
	remote := converter.NewRemotePayloadCodec(converter.RemotePayloadCodecOptions{
		Endpoint: strings.ReplaceAll(codec.Endpoint, "{namespace}", namespace),
		Client:   http.Client{Timeout: codecTimeout},
		ModifyRequest: func(request *http.Request) error {
			request.Header.Set("X-Namespace", namespace)
			if codec.Auth != "" {
				request.Header.Set("Authorization", codec.Auth)
			}
			return nil
		},
	})
	return workflow.DataConverterWithoutDeadlockDetection(converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), patientCodec{remote}))
}

// patientCodec makes a codec's failures delay a workflow, and never end one.
type patientCodec struct{ codec converter.PayloadCodec }

func (c patientCodec) Encode(payloads []*common.Payload) ([]*common.Payload, error) {
	return persist(c.codec.Encode, payloads)
}

func (c patientCodec) Decode(payloads []*common.Payload) ([]*common.Payload, error) {
	return persist(c.codec.Decode, payloads)
}

func persist(convert func([]*common.Payload) ([]*common.Payload, error), payloads []*common.Payload) ([]*common.Payload, error) {
	for attempt := 1; ; attempt++ {
		converted, err := convert(payloads)
		if err == nil {
			return converted, nil
		}
		if attempt == codecAttempts {
			return nil, converter.NewWorkflowTaskFailureError(err)
		}
		time.Sleep(codecPause)
	}
}
