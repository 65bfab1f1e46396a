package activities

import (
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
)

func TestAMeasurementAtTheAdvisedHeartbeatCostsUnderTwoActionsAMinute(t *testing.T) {
	p := MeasureOptions{}.pace(activity.Info{HeartbeatTimeout: time.Minute, StartToCloseTimeout: usualTimeout})
	if min(p.first, p.heartbeat) <= time.Minute/2 || max(p.first, p.heartbeat) > 50*time.Second {
		t.Errorf("it beats after %v, and then every %v", p.first, p.heartbeat)
	}
}
