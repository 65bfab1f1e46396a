package activities

import (
	"cmp"
	"context"
	"crypto/rand"
	"maps"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/activity"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

const (
	// usualTimeout limits an attempt at a remote measurement.
	usualTimeout = 24 * time.Hour
	// A slot that comes free waits for up to this share of a measurement's time, so that a wide run
	// starts its measurements in groups and not one by one. Its news waits no longer. Tuned.
	gatheringShare = 0.02
)

// remotePolicy completes a spec's policy, or returns nil if measurements are
// taken in the batch.
func (h *host) remotePolicy(spec sastop.Spec) *sastop.Measurement {
	const usualAttempts, beforeSkipping = 8, 2
	m := spec.Measurement
	if m.TaskQueue == "" {
		return nil
	}
	m.Parallel = cmp.Or(h.options.Parallel, m.Parallel)
	m.Timeout = cmp.Or(sastop.Duration(h.options.Timeout), m.Timeout, sastop.Duration(usualTimeout))
	if spec.OnFailure == sastop.Skip {
		m.Attempts = cmp.Or(m.Attempts, beforeSkipping)
	}
	m.Attempts = cmp.Or(m.Attempts, usualAttempts)
	return &m
}

func newFleet() *protocol.Fleet {
	const letters = 8
	return &protocol.Fleet{Name: "measurements-" + strings.ToLower(rand.Text()[:letters])}
}

// dispatcher is the batch of a run whose measurements are remote. It keeps the first requests
// that the engine waits for in flight, as many as may be. They stay in flight when it ends.
type dispatcher struct {
	*run
	groups    groups
	news      chan landing
	following map[int]context.CancelFunc
	// early holds outcomes that the engine is not waiting for yet, as when a retry reads them out of order.
	early []landed
	due   map[int64]time.Time // when requests that have had a setback may go out again

	took     time.Duration // by the latest answer
	launched time.Time
	relaunch <-chan time.Time // nil unless there may be something to start
}

// dispatch runs a remote batch. Under landing it starts nothing, and ends once nothing is in flight.
func (h *host) dispatch(ctx context.Context, t *task[protocol.Report], r *run, landingOnly bool) protocol.Report {
	d := &dispatcher{run: r, groups: groupsOf(ctx, r.fleet), news: make(chan landing), following: map[int]context.CancelFunc{}, due: map[int64]time.Time{}}
	if r.fleet.Flying == nil {
		r.fleet.Flying = map[int][]int64{}
	}
	if r.fleet.Setbacks == nil {
		r.fleet.Setbacks = map[int64]protocol.Setback{}
	}
	r.fleet.Landed = false
	r.Ask(0) // which ends a run that has no time for its final loss
	if r.Status() == sastop.Measuring {
		d.drive(ctx, t, h.options, landingOnly)
	}
	if t.unwanted.Load() && runHasEnded(ctx) {
		r.ground(ctx)
	}
	var failure *protocol.Failure
	if ctx.Err() == nil && (len(d.following) == 0 || r.Status() != sastop.Measuring) {
		failure = r.fleet.Failure
	}
	if failure != nil {
		r.ground(ctx)
	}
	r.fleet.Landed = landingOnly && len(d.following) == 0
	report := r.report(ctx)
	report.Failure = failure
	return report
}

func (d *dispatcher) drive(ctx context.Context, t *task[protocol.Report], o Options, landingOnly bool) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	began, counted := time.Now(), time.Now()
	usual, before := o.batchLength(time.Duration(d.Progress().Elapsed) < shortBatch), d.Progress().Evaluations
	persist(ctx, func() error { return d.groups.pin(ctx) })
	for n := range d.fleet.Flying {
		d.follow(ctx, n)
	}
	d.adopt(ctx)
	d.relaunch = time.After(0)
	ticks := time.NewTicker(saves)
	defer ticks.Stop()
	var outages int32
	for over := false; !over && d.Status() == sastop.Measuring; {
		draining := landingOnly || d.fleet.Failure != nil
		if draining && len(d.following) == 0 {
			return
		}
		select {
		case <-ctx.Done():
			over = true
		case news := <-d.news:
			d.land(news)
		case <-d.relaunch:
			if d.relaunch = nil; !draining {
				d.launch(ctx)
			}
		case <-ticks.C:
			t.save(d.snapshot())
		}
		if n := t.outages.Load(); n > outages {
			outages, d.fleet.Excused = n, d.fleet.Next
		}
		if now := time.Now(); !landingOnly {
			d.spend(now.Sub(counted))
			counted = now
		}
		// Each batch reads the histories of the groups in flight afresh, so it lasts for at least a measurement.
		spent := time.Since(began) >= cmp.Or(o.BatchLength, max(usual, d.took)) && d.Progress().Evaluations > before
		over = over || spent || t.shouldEnd()
	}
}

// spend counts time toward the budget. The engine would wait for its final loss, which no worker may ever measure.
func (d *dispatcher) spend(spent time.Duration) {
	d.Spend(spent)
	if budget := d.Spec().Budget.Time; budget > 0 && d.Status() == sastop.Measuring && d.Progress().Elapsed >= budget {
		d.Stop()
		d.Ask(0)
	}
}

// gathering is how long news may wait for more to come.
func (d *dispatcher) gathering() time.Duration {
	return min(time.Duration(gatheringShare*float64(d.took)), longestBackoff)
}

func (d *dispatcher) follow(ctx context.Context, n int) {
	ctx, d.following[n] = context.WithCancel(ctx)
	go d.groups.follow(ctx, n, slices.Clone(d.fleet.Flying[n]), min(d.gathering(), time.Second), d.news)
}

func (d *dispatcher) unfollow(n int) (followed bool) {
	stop, followed := d.following[n]
	if followed {
		stop()
		delete(d.following, n)
	}
	return followed
}

// adopt takes up the groups that an earlier attempt started after its last heartbeat.
func (d *dispatcher) adopt(ctx context.Context) {
	for {
		var ids []int64
		var exists bool
		if !persist(ctx, func() (err error) { ids, exists, err = d.groups.points(ctx, d.fleet.Next); return err }) || !exists {
			return
		}
		d.add(ctx, ids)
	}
}

// add notes the points of the next group.
func (d *dispatcher) add(ctx context.Context, ids []int64) {
	if n := d.fleet.Next; len(ids) > 0 {
		d.fleet.Flying[n] = ids
		d.follow(ctx, n)
	}
	d.fleet.Next++
}

// launch starts the requests that should be in flight and are not.
func (d *dispatcher) launch(ctx context.Context) {
	d.launched = time.Now()
	asked := d.Ask(d.remote.Parallel)
	if len(asked) == 0 {
		return
	}
	d.dropBefore(ctx, asked[0].ID)
	flying := map[int64]bool{}
	for _, ids := range d.fleet.Flying {
		for _, id := range ids {
			flying[id] = true
		}
	}
	var points []protocol.Point
	var soonest time.Duration
	for _, q := range asked {
		switch wait := time.Until(d.due[q.ID]); {
		case flying[q.ID]:
		case wait > 0:
			soonest = min(cmp.Or(soonest, wait), wait)
		default:
			point := protocol.NewPoint(q)
			point.Deaths = d.fleet.Setbacks[q.ID].Deaths
			points = append(points, point)
		}
	}
	if soonest > 0 {
		d.relaunch = time.After(soonest)
	}
	for len(points) > 0 {
		group := d.pack(points)
		var started bool
		if !persist(ctx, func() (err error) { started, err = d.groups.start(ctx, d.fleet.Next, group); return err }) {
			return
		}
		if !started { // another attempt of this batch is at work too
			d.adopt(ctx)
			d.relaunch = time.After(firstRetry)
			return
		}
		ids := make([]int64, len(group.Points))
		for i := range ids {
			ids[i] = points[i].ID
		}
		d.add(ctx, ids)
		points = points[len(ids):]
	}
}

// pack returns a group of as many of the first points as fit, and at least one. Their inputs are of much the same size.
func (d *dispatcher) pack(points []protocol.Point) protocol.Group {
	group := protocol.NewGroup(d.Spec(), *d.remote)
	room := protocol.MaxGroupInputs / max(size(group.Input(points[0])), size(points[0]))
	group.Points = points[:min(len(points), protocol.MaxGroup, max(room, 1))]
	return group
}

// dropBefore forgets the points before the first that the engine waits for, and ends the groups that have no others.
func (d *dispatcher) dropBefore(ctx context.Context, first int64) {
	var idle []int
	for n, ids := range d.fleet.Flying {
		if d.fleet.Flying[n] = slices.DeleteFunc(ids, func(id int64) bool { return id < first }); len(d.fleet.Flying[n]) == 0 {
			if delete(d.fleet.Flying, n); d.unfollow(n) {
				idle = append(idle, n)
			}
		}
	}
	d.early = slices.DeleteFunc(d.early, func(l landed) bool { return l.ID < first })
	maps.DeleteFunc(d.fleet.Setbacks, func(id int64, _ protocol.Setback) bool { return id < first })
	maps.DeleteFunc(d.due, func(id int64, _ time.Time) bool { return id < first })
	d.groups.terminate(ctx, idle)
}

// ground ends the groups of a run that needs no more measurements.
func (r *run) ground(ctx context.Context) {
	if r.fleet != nil && len(r.fleet.Flying) > 0 {
		groupsOf(ctx, r.fleet).terminate(ctx, slices.Collect(maps.Keys(r.fleet.Flying)))
		clear(r.fleet.Flying)
	}
}

// runHasEnded reports whether the calling workflow is known to have ended, and not to have been reset.
func runHasEnded(ctx context.Context) bool {
	described, err := describe(context.WithoutCancel(ctx), &common.WorkflowExecution{WorkflowId: activity.GetInfo(ctx).WorkflowExecution.ID})
	return err == nil && described.GetWorkflowExecutionInfo().GetStatus() != enums.WORKFLOW_EXECUTION_STATUS_RUNNING
}
