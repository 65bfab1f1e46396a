package worker_test

import (
	"context"
	"log"

	sdk "go.temporal.io/sdk/worker"
	"go.uber.org/zap"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/worker"
)

// Serve the built-in problems, wherever the Temporal CLI would connect, until interrupted.
func Example() {
	options, err := worker.Connection{Logger: zap.Must(zap.NewProduction())}.Options()
	if err != nil {
		log.Fatal(err)
	}
	c, err := worker.Dial(context.Background(), options)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	if err := worker.New(c, "sastop", problems.All()).Run(sdk.InterruptCh()); err != nil {
		log.Fatal(err)
	}
}
