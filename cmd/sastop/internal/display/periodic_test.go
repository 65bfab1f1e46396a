package display

import (
	"testing"

	"github.com/sastop/sastop/sastop"
)

func TestAPeriodicEstimateIsNeverShownAsItsMax(t *testing.T) {
	spec := sastop.Spec{Parameters: []sastop.Parameter{{Start: 100, Min: new(0.0), Max: new(360.0), Periodic: true}}}
	for value, want := range map[float64]string{359.97: "0.0", 359.6: "359.6"} {
		if got := Estimates(sastop.Result{Theta: []float64{value}, Uncertainty: []float64{2.5}}, spec)[0].Value; got != want {
			t.Errorf("%v is shown as %s", value, got)
		}
	}
}
