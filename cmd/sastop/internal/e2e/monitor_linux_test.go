package e2e

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/sastop/sastop/internal/tools/temporaltest"
)

// composeHealthCheck returns the worker's check in docker-compose.yml, aimed at another port.
func composeHealthCheck(t *testing.T, port string) func() bool {
	text, err := os.ReadFile("../../../../docker-compose.yml")
	check(t, err)
	var compose struct {
		Services map[string]struct {
			Command     []string
			Healthcheck struct{ Test []string }
		}
	}
	check(t, yaml.Unmarshal(text, &compose))
	worker := compose.Services["worker"]
	_, own, _ := strings.Cut(strings.Join(worker.Command, " "), "--metrics-address 0.0.0.0:")
	words := worker.Healthcheck.Test
	if len(words) != 4 || own == "" || !strings.Contains(words[3], "/127.0.0.1/"+own+" ") {
		t.Fatalf("the worker runs %q, and its health check is %q", worker.Command, words)
	}
	return func() bool {
		return exec.Command(words[1], words[2], strings.ReplaceAll(words[3], own, port)).Run() == nil
	}
}

func TestAWorkerServesItsMetricsAndItsHealth(t *testing.T) {
	u := newClient(t)
	link := temporaltest.NewLink(t, deployment.Address(t))
	w := u.start("sastop worker --task-queue metrics --metrics-address 127.0.0.1:0 --address " + link.Address()).awaitSaying("Started Worker")
	found := regexp.MustCompile(`http://127\.0\.0\.1:(\d+)/metrics`).FindStringSubmatch(w.stderr.String())
	url, healthy := found[0], composeHealthCheck(t, found[1])

	u.ok("sastop start - --task-queue metrics --id metrics", "{problem: airline, budget: {iterations: 500}}")
	result := u.ok("sastop result metrics --json").result()
	temporaltest.Same(t, temporaltest.Scrape(t, url, "sastop_evaluations_total", `problem="airline"`), float64(result.Evaluations))
	if temporaltest.Scrape(t, url, "temporal_activity_execution_latency_seconds_count", "sastop.RunBatch") == 0 {
		t.Error("the SDK's metrics are missing")
	}

	u.await("health", healthy)
	if link.Cut(); healthy() {
		t.Error("it is healthy with no server")
	}
	link.Mend()
	u.await("health again", healthy)
	u.start("sastop worker --metrics-address 127.0.0.1:"+found[1]).exits(2).says("--metrics-address", "in use")
	w.signal(os.Interrupt)
	w.exits(0)
}
