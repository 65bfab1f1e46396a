// Package monitor serves a worker's metrics for Prometheus, and its health check.
// Only the binary imports it, so a host compiles none of its libraries.
package monitor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	exporter "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/opentelemetry"
	"go.uber.org/zap"
)

// patience limits a request's headers, and the server's answer to a health check.
const patience = 2 * time.Second

// latencies are the histograms' bounds in seconds, from a call to a slow batch.
// OpenTelemetry's own are meant for milliseconds.
var latencies = []float64{0.005, 0.02, 0.1, 0.5, 2, 10, 60, 300, 3600}

// Monitor is an HTTP server with the paths /metrics and /healthz.
type Monitor struct {
	// Metrics is for the options of the worker's client.
	Metrics client.MetricsHandler

	listener net.Listener
	server   *http.Server
	serving  atomic.Pointer[client.Client]
}

// Listen starts serving. The worker is unhealthy until Serving is called.
func Listen(address string, logger *zap.Logger) (*Monitor, error) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	reader, err := exporter.New(exporter.WithRegisterer(registry), exporter.WithoutScopeInfo(), exporter.WithoutTargetInfo())
	if err != nil {
		return nil, err
	}
	provider := metric.NewMeterProvider(metric.WithReader(reader), metric.WithView(metric.NewView(
		metric.Instrument{Kind: metric.InstrumentKindHistogram},
		metric.Stream{Aggregation: metric.AggregationExplicitBucketHistogram{Boundaries: latencies}})))
	m := &Monitor{Metrics: opentelemetry.NewMetricsHandler(opentelemetry.MetricsHandlerOptions{
		Meter:                provider.Meter("sastop"),
		UseMonotonicCounters: true,
		OnError:              func(err error) { logger.Warn("Cannot keep a metric.", zap.Error(err)) },
	})}
	if m.listener, err = net.Listen("tcp", address); err != nil {
		return nil, err
	}
	paths := http.NewServeMux()
	paths.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	paths.HandleFunc("GET /healthz", m.health)
	m.server = &http.Server{Handler: paths, ReadHeaderTimeout: patience}
	go func() {
		if err := m.server.Serve(m.listener); !errors.Is(err, http.ErrServerClosed) {
			logger.Error("Cannot serve the metrics any more.", zap.Error(err))
		}
	}()
	return m, nil
}

// Address is where it listens, with the port that it was given for port 0.
func (m *Monitor) Address() string { return m.listener.Addr().String() }

// Serving says that the worker is at work, through this client.
func (m *Monitor) Serving(c client.Client) { m.serving.Store(&c) }

// Close stops serving.
func (m *Monitor) Close() { _ = m.server.Close() }

func (m *Monitor) health(w http.ResponseWriter, r *http.Request) {
	c := m.serving.Load()
	if c == nil {
		http.Error(w, "the worker has not started", http.StatusServiceUnavailable)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	// Temporal Cloud refuses CheckHealth to a namespace's API key, and answers this.
	if _, err := (*c).WorkflowService().GetSystemInfo(ctx, &workflowservice.GetSystemInfoRequest{}); err != nil {
		http.Error(w, "the Temporal server does not answer", http.StatusServiceUnavailable)
		return
	}
	_, _ = fmt.Fprintln(w, "ok")
}
