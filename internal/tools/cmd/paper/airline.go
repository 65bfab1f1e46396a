package main

import (
	"context"
	"fmt"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

// tableI holds the paper's delays in minutes, before and after, and their change.
var tableI = map[string][]string{
	"Gate":     {"0", "1114.3", ""},
	"Ground":   {"8.2", "10.0", "+21.9%"},
	"Air":      {"1925.1", "1313.7", "-31.8%"},
	"Weighted": {"6083.3", "5272.7", "-13.3%"},
}

// delays sets one run of the airline beside the paper's Table I.
func (e experiments) delays(ctx context.Context) ([]table, error) {
	result, err := sastop.Optimize(ctx, e.airline, problems.All().Objective)
	if err != nil {
		return nil, err
	}
	if result.Table == nil {
		return nil, fmt.Errorf("problem %q gave no table of delays: %q", e.airline.Problem, result.Warnings)
	}
	t := table{
		title:  "Application 2: " + result.Table.Title,
		header: []string{"Delay", "Before", "After", "Change", "Paper: before", "After", "Change"},
		notes:  []string{figure.Count(result.Iterations) + " iterations. " + result.Claim, result.Table.Note},
	}
	for _, row := range result.Table.Rows {
		if published, ok := tableI[row.Name]; ok {
			ours := []string{row.Name, fmt.Sprintf("%.1f", row.Before), fmt.Sprintf("%.1f", row.After), figure.Change(row.Before, row.After)}
			t.add(append(ours, published...)...)
		}
	}
	spread, err := e.spread(ctx)
	return []table{t, spread}, err
}
