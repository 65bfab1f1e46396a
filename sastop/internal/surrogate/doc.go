// Package surrogate describes the loss near a point, with the errors of that
// description.
//
// A Stencil says where to measure. A Sample sums up the answers, in a size that
// does not grow with their number. Fitting it gives a Model: the gradient g, the
// Hessian H, the next two derivatives along each axis, and their covariance.
// A Journal keeps a run's first answers as they are, and its Regression is a Model too.
// Process is Hutchison and Spall's linearised iteration, built from H and the
// gradient's noise Σ.
package surrogate
