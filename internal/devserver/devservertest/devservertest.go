// Package devservertest gives a test a real Temporal server.
package devservertest

import (
	"os"
	"testing"

	"github.com/sastop/sastop/internal/devserver"
)

// Start starts a server in a temporary folder, with any further arguments for
// `temporal server start-dev`, and stops it when the test ends. If there is no
// server to be had, the test fails.
//
// The server's Kill and Restart crash it and bring it back on the same address
// and database.
func Start(t testing.TB, args ...string) *devserver.Server {
	t.Helper()
	return StartWith(t, devserver.Options{Args: append(Unsynced(), args...)})
}

// Unsynced returns the arguments that keep a server from waiting for the disk,
// which is half of a test's time. Its database still survives a kill.
func Unsynced() []string { return []string{"--sqlite-pragma", "synchronous=off"} }

// StartWith is Start with options. It fills in Dir and Notice if they are unset.
func StartWith(t testing.TB, options devserver.Options) *devserver.Server {
	t.Helper()
	if options.Dir == "" {
		options.Dir = t.TempDir()
	}
	if options.Notice == nil {
		options.Notice = os.Stderr
	}
	server, err := devserver.Start(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Stop)
	return server
}
