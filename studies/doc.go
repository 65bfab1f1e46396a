// Package studies holds the result of a study, which repeats a spec over seeds.
// The workflow sastop.Study returns it, and `sastop study --json` prints it.
package studies
