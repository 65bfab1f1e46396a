// Host shows sastop as a guest in a Temporal application. It registers a Go
// function on its own worker, and tunes it in a child of its own workflow.
//
// It connects as the Temporal CLI does, by default to `temporal server start-dev`:
//
//	go run ./examples/host
package main

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"math/rand/v2"
	"os"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/workflows"
)

const taskQueue = "simulations"

// simulateQueue is the cost of a server that works at rate theta[0], for
// customers who come at rate 1: their mean time in the system, plus 0.3 for each
// unit of rate. The long-run optimum is 1 + 1/√0.3, about 2.83.
func simulateQueue(theta []float64, seed int64) float64 {
	const customers = 500
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	var stay, total float64
	for range customers {
		stay = max(0, stay-random.ExpFloat64()) + random.ExpFloat64()/theta[0]
		total += stay
	}
	return total/customers + 0.3*theta[0]
}

// planCapacity is the host's own workflow.
func planCapacity(ctx workflow.Context) (string, error) {
	spec := sastop.Spec{
		Problem:    "queue",
		Parameters: []sastop.Parameter{{Name: "service_rate", Start: 5, Min: new(1.6), Max: new(10.0)}},
		Stop:       sastop.Stop{Tolerance: 0.05},
	}
	var result sastop.Result
	if err := workflow.ExecuteChildWorkflow(ctx, workflows.Optimize, spec).Get(ctx, &result); err != nil {
		return "", err
	}
	return fmt.Sprintf("Serve at rate %.2f. %s", result.Theta[0], result.Claim), nil
}

func main() {
	plan, err := run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(plan)
}

func run(ctx context.Context) (plan string, err error) {
	options, err := envconfig.LoadDefaultClientOptions()
	if err != nil {
		return "", err
	}
	options.Logger = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	c, err := client.DialContext(ctx, options)
	if err != nil {
		return "", err
	}
	defer c.Close()

	w := worker.New(c, taskQueue, worker.Options{})
	w.RegisterWorkflow(planCapacity)
	workflows.Register(w, sastop.Problems{"queue": sastop.Loss(simulateQueue)})
	if err := w.Start(); err != nil {
		return "", err
	}
	defer w.Stop()

	execution, err := c.ExecuteWorkflow(ctx, client.StartWorkflowOptions{TaskQueue: taskQueue}, planCapacity)
	if err != nil {
		return "", err
	}
	err = execution.Get(ctx, &plan)
	return plan, err
}
