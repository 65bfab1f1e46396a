package activities

import (
	"context"
	"time"

	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/sastop"
)

// prepare opens a run or tells it the news. It takes no measurement, so the
// workflow tries it first as a local activity, which costs no round trip.
func (h *host) prepare(ctx context.Context, news protocol.News) (report protocol.Report, err error) {
	var r *run
	switch opening := protocol.ReadOpening(news.Checkpoint); {
	case news.Spec != nil:
		r, err = h.open(ctx, *news.Spec, news.Checkpoint)
	case opening != nil:
		if r, err = h.open(ctx, opening.Spec, opening.From); err != nil {
			return refuseOpening(ctx, err)
		}
	default:
		r, err = h.resume(ctx, news.Checkpoint)
	}
	if err != nil {
		return report, err
	}
	if news.More {
		return r.result(news.Whole), nil
	}

	r.Spend(time.Duration(news.Spent))
	refusals := make([]string, len(news.Adjustments))
	for i, text := range news.Adjustments {
		if err := r.adjust(text); err != nil {
			refusals[i] = err.Error()
		}
	}
	if news.Stop {
		r.Stop()
	}
	report = r.report(ctx)
	report.Refusals = refusals
	return report, nil
}

func (r *run) adjust(text []byte) error {
	var adjustment sastop.Adjustment
	if err := adjustment.UnmarshalJSON(text); err != nil {
		return err
	}
	return r.Adjust(adjustment)
}
