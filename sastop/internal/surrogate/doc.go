// Package surrogate is Hutchison and Spall's linearised iteration. A Process is built from the
// curvature H, the gradient's noise Σ and a Decay of the gains, and gives the iterate's covariance.
// A Stretch sums up a part of a real iteration, for the rule that compares such parts.
package surrogate
