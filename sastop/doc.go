// Package sastop tunes the parameters of a noisy simulation by stochastic
// approximation, and stops when it can say how good the answer is.
//
// Optimize takes a Spec and a Problem to a Result in this process. The same
// engine runs durably on Temporal through package workflows, which drives a Run
// batch by batch and passes its Checkpoint along.
//
// A run is a pure function of its spec. Every random number derives from the
// seed and a position, and no look at the stopping rule depends on the clock.
// So batches, crashes and parallelism leave the result the same, bit for bit,
// on one release and CPU architecture.
//
// The stopping rules build on Hutchison and Spall, "Stopping Small-Sample
// Stochastic Approximation". docs/stopping.md says what each claims.
package sastop
