package starter_test

import (
	"context"
	"fmt"
	"log"

	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/starter"
)

// Start a run on a deployment, and wait for its result.
func Example() {
	ctx, options := context.Background(), client.Options{}
	c, err := client.DialContext(ctx, options)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	runs := starter.New(c, options)
	id, err := runs.Start(ctx, sastop.Spec{Problem: "airline"}, starter.StartOptions{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := runs.Wait(ctx, id)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Claim)
}
