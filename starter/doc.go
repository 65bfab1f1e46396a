// Package starter is the typed client of sastop's workflows: it starts, watches
// and steers them, and fetches their results and checkpoints.
//
// Reading a run needs no worker. Errors read as their cause alone, and wrap
// sastop.ErrSpec, sastop.ErrCheckpoint or one of this package's where one fits.
package starter
