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

// The server caps a heartbeat's timeout at the attempt's, and then reports the attempt's.
func TestTheMarkIsSentAtOnceWhereNoHeartbeatWouldTellOfADeath(t *testing.T) {
	for _, info := range []activity.Info{
		{StartToCloseTimeout: time.Minute}, {StartToCloseTimeout: usualTimeout}, {StartToCloseTimeout: time.Minute, HeartbeatTimeout: time.Minute},
	} {
		if first := (MeasureOptions{}).pace(info).first; first <= 0 || first > time.Millisecond {
			t.Errorf("with the timeouts %v and %v it comes after %v", info.StartToCloseTimeout, info.HeartbeatTimeout, first)
		}
	}
}
