//go:build unix

package program

import (
	"context"
	"fmt"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sastop/sastop/sastop"
)

func TestNoTwoMeasurementsInFlightShareASlot(t *testing.T) {
	// A slot is held by a folder of its name, which only one can make.
	const hold = `[ "$1" = "$SASTOP_SLOT" ] && mkdir "$0/$1" && sleep 0.02 && rmdir "$0/$1" && echo "$1" || exit 1`
	const limit = 3
	t.Setenv(slotVariable, "99") // as under another sastop
	slots, held := new(Slots), t.TempDir()
	slots.Limit(limit)
	var group errgroup.Group
	for _, command := range [][]string{
		{"sh", "-c", hold, held, "{slot}", "{rate}"},
		{"sh", "-c", "while read request; do " + hold + "; done", held, "{slot}"},
	} {
		p, first := openConfig(t, Config{Command: command, Slots: slots}, rateSpec)
		other := rateSpec
		other.Options = []byte(`{"offset": 1}`)
		second, err := p.Problem(other)
		must(t, err)
		for i := range 16 {
			group.Go(func() error {
				slot, err := measure(t, []sastop.Objective{first, second}[i%2], 1)
				if err == nil && slot >= limit {
					return fmt.Errorf("got the slot %v", slot)
				}
				return err
			})
		}
	}
	must(t, group.Wait())
}

func TestOnlyAProgramThatUsesASlotWaitsForOne(t *testing.T) {
	var slots Slots
	slots.Limit(1)
	_, err := slots.take(t.Context(), nil, nil)
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	_, err = slots.take(ctx, nil, func() bool { return true })
	wantError(t, err, false, "waiting for a slot")
	if slot, err := slots.take(ctx, []int{0}, func() bool { return false }); err != nil || slot != 1 {
		t.Errorf("got %v, %v", slot, err)
	}
}

func TestWhichProgramsUseASlot(t *testing.T) {
	for _, c := range []struct {
		config    Config
		parameter string
		want      bool
	}{
		{Config{Command: []string{"sh", "{slot}"}}, "rate", true},
		{Config{Command: []string{"sh", "-c", "sim $SASTOP_SLOT"}}, "rate", true},
		{Config{Command: []string{"sh", writeTemplate(t, "sim.sh", "sim $SASTOP_SLOT")}}, "rate", true},
		{Config{Command: []string{"sh"}, Templates: []string{writeTemplate(t, "in", "{slot:2d}")}}, "rate", true},
		{Config{Command: []string{"sh", writeTemplate(t, "sim.sh", "sim {slot}"), t.TempDir(), "{rate}"}}, "rate", false},
		{Config{Command: []string{"sh", "{slot}"}}, "slot", false},
	} {
		p, err := New(c.config)
		must(t, err)
		j, err := p.newJob(sastop.Spec{Parameters: []sastop.Parameter{{Name: c.parameter}}}, nil)
		if must(t, err); j.usesSlot() != c.want {
			t.Errorf("%q with %s: want %v", c.config.Command, c.parameter, c.want)
		}
	}
}

func TestAMisspeltSlotIsWarnedOf(t *testing.T) {
	for word, want := range map[string]string{"{SLOT}": "{slot}?", "GPU={slots}": "{slot}?", "{SASTOP_SLOT}": "{slot}?", "{plot}": "", "${SASTOP_SLOT}": ""} {
		var w warnings
		openConfig(t, Config{Command: []string{"echo", word}, Warn: w.add}, rateSpec)
		w.want(t, want)
	}
}
