package temporaltest

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
)

// CodecServer is a codec server on loopback, for the namespace "default".
type CodecServer struct {
	// Endpoint has a {namespace} to fill in.
	Endpoint string
	// Down makes it answer 503.
	Down atomic.Bool

	codec converter.PayloadCodec
}

// NewCodecServer returns one that lasts until the test ends.
func NewCodecServer(t testing.TB) *CodecServer {
	s := &CodecServer{codec: new(Codec)}
	handler := http.StripPrefix("/default", converter.NewPayloadCodecHTTPHandler(s.codec))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.Down.Load() {
			http.Error(w, ErrCodec.Error(), http.StatusServiceUnavailable)
			return
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.Endpoint = server.URL + "/{namespace}"
	return s
}

// Converter does the same in process, and is never down.
func (s *CodecServer) Converter() converter.DataConverter {
	// The server is told of no serialization context, so this must not bind to one.
	return converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), struct{ converter.PayloadCodec }{s.codec})
}

// SlowConverter is the default converter behind a codec that takes so long for each call, as a distant server does.
func SlowConverter(each time.Duration) converter.DataConverter {
	return converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), slowCodec(each))
}

type slowCodec time.Duration

func (c slowCodec) Encode(payloads []*common.Payload) ([]*common.Payload, error) {
	time.Sleep(time.Duration(c))
	return payloads, nil
}

func (c slowCodec) Decode(payloads []*common.Payload) ([]*common.Payload, error) {
	return c.Encode(payloads)
}
