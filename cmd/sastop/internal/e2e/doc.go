// Package e2e tests the built binary as its users meet it, with a real Temporal
// server and real kills. It holds only tests, and they run on Linux.
//
// The long chaos test is
//
//	go test ./internal/e2e -run Chaos -v -timeout 30m -faults 100
//
// and -seed draws other moments for it and for the other crash tests.
package e2e
