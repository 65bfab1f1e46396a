package devserver

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
)

const loopback = "127.0.0.1"

// New ports come from below the range that systems hand to outgoing
// connections, so that none of those takes one while the server restarts.
const firstPort, portCount = 15000, 15000

type ports struct {
	Frontend int `json:"frontend"`
	UI       int `json:"ui"`
	HTTP     int `json:"http"`
	Metrics  int `json:"metrics"`
}

func (p ports) address() string { return hostPort(p.Frontend) }
func (p ports) ui() string      { return "http://" + hostPort(p.UI) }

func hostPort(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }

// freePorts keeps those of p that are free, and replaces the others.
func freePorts(p ports) (ports, error) {
	for _, port := range []*int{&p.Frontend, &p.UI, &p.HTTP, &p.Metrics} {
		listener, err := listenNear(*port)
		if err != nil {
			return ports{}, fmt.Errorf("no free port on %s: %w", loopback, err)
		}
		defer func() { _ = listener.Close() }() // held until the end, so that the four differ
		*port = listener.Addr().(*net.TCPAddr).Port
	}
	return p, nil
}

func listenNear(preferred int) (listener net.Listener, err error) {
	port := preferred
	for range 100 {
		if port != 0 {
			if listener, err = net.Listen("tcp", hostPort(port)); err == nil {
				break
			}
		}
		port = firstPort + rand.IntN(portCount)
	}
	return listener, err
}
