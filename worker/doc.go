// Package worker is a ready standalone worker for sastop: it connects as the
// Temporal CLI does, logs through zap, and is tuned to resume quickly after a
// crash and to keep a batch's progress when it is stopped.
//
// A host that has a worker already needs only workflows.Register.
package worker
