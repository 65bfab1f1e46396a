// Package halt marks a measurement's error that ends its run even under on_failure: skip.
// It is for mistakes in how the objective is set up, where leaving the measurement out would
// quietly fence the search in.
package halt

import "errors"

// Err is wrapped by such an error, which should also wrap sastop.ErrPermanent.
var Err = errors.New("not left out")
