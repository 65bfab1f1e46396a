package monitor

import (
	"context"
	"net"
	"net/http"
	"testing"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.uber.org/zap"
	"google.golang.org/grpc"

	"github.com/sastop/sastop/internal/tools/temporaltest"
)

// cloud is a frontend that, like Temporal Cloud's for a namespace's key, refuses the gRPC health check.
type cloud struct {
	workflowservice.UnimplementedWorkflowServiceServer
}

func (cloud) GetSystemInfo(context.Context, *workflowservice.GetSystemInfoRequest) (*workflowservice.GetSystemInfoResponse, error) {
	return &workflowservice.GetSystemInfoResponse{}, nil
}

func TestHealthNeedsNoRightBeyondANamespaces(t *testing.T) {
	frontend := grpc.NewServer()
	workflowservice.RegisterWorkflowServiceServer(frontend, cloud{})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	temporaltest.Check(t, err)
	go func() { _ = frontend.Serve(listener) }()
	defer frontend.Stop()
	c, err := client.Dial(client.Options{HostPort: listener.Addr().String()})
	temporaltest.Check(t, err)
	defer c.Close()
	m, err := Listen("127.0.0.1:0", zap.NewNop())
	temporaltest.Check(t, err)
	defer m.Close()
	m.Serving(c)

	response, err := http.Get("http://" + m.Address() + "/healthz")
	temporaltest.Check(t, err)
	temporaltest.Check(t, response.Body.Close())
	temporaltest.Same(t, response.StatusCode, http.StatusOK)
}
