// Package activities does the work of sastop's workflows: it runs batches,
// decides stops and takes measurements.
//
// Most hosts call workflows.Register, which registers these too. Use Register
// here for a worker that runs no workflows, and RegisterMeasure for one that
// only measures.
package activities
