package temporaltest

import (
	"context"
	"path"
	"slices"
	"sync"

	"go.temporal.io/sdk/client"
	"google.golang.org/grpc"
)

// Calls counts a client's calls to its server, by their method's name.
type Calls struct {
	mu         sync.Mutex
	made, open map[string]int
}

// Options are those of a client whose calls are counted.
func (c *Calls) Options(address string) client.Options {
	c.made, c.open = map[string]int{}, map[string]int{}
	count := func(ctx context.Context, method string, in, out any, conn *grpc.ClientConn, call grpc.UnaryInvoker, options ...grpc.CallOption) error {
		c.add(path.Base(method), 1, 1)
		defer c.add(path.Base(method), 0, -1)
		return call(ctx, method, in, out, conn, options...)
	}
	return client.Options{HostPort: address, ConnectionOptions: client.ConnectionOptions{DialOptions: []grpc.DialOption{grpc.WithChainUnaryInterceptor(count)}}}
}

func (c *Calls) add(method string, made, open int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.made[method] += made
	c.open[method] += open
}

// Made counts the calls so far of some methods, or of all if none is named.
func (c *Calls) Made(methods ...string) (count int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for method, made := range c.made {
		if len(methods) == 0 || slices.Contains(methods, method) {
			count += made
		}
	}
	return count
}

// Open counts the calls of a method that have yet to return.
func (c *Calls) Open(method string) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.open[method]
}
