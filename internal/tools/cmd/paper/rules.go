package main

import (
	"context"
	"fmt"

	"github.com/sastop/sastop/internal/figure"
	"github.com/sastop/sastop/internal/study"
	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

// rules studies the engine's stopping rules on Application 1.
func (e experiments) rules(ctx context.Context) ([]table, error) {
	t := table{
		title:  fmt.Sprintf("Application 1: stopping rules, %s trials", figure.Count(e.trials)),
		header: []string{"Rule", "Iterations", "Gradients", "Mean error", fmt.Sprintf("Within %g", e.paper.Stop.Tolerance)},
	}
	defaults := e.under(sastop.Distance, false)
	defaults.Parameters, defaults.Gains = nil, sastop.Gains{}
	few := e.trials / 10 // for a row that would take longer than all the others together
	for _, row := range []struct {
		name      string
		spec      sastop.Spec
		trials    int
		published []string
	}{
		{"`spectral`, H and Σ supplied", e.under(sastop.Spectral, true), e.trials, []string{"*The paper's surrogate*", "2,160", "", "0.1276", "91.63%"}},
		{"`spectral`, estimated", e.under(sastop.Spectral, false), e.trials, nil},
		{"`asymptotic`, H and Σ supplied", e.under(sastop.Asymptotic, true), e.trials, []string{"*The paper's asymptotic*", "22.45", "", "0.1785", ""}},
		{"`asymptotic`, estimated", e.under(sastop.Asymptotic, false), e.trials, nil},
		{fmt.Sprintf("`distance`, same step and box (%s trials)", figure.Count(few)), e.under(sastop.Distance, false), few, nil},
		{"`distance`, no gains given, no box", defaults, e.trials, nil},
		{"`spectral`, paper-trap.yaml", e.trap, e.trials, nil},
	} {
		s, err := study.Run(ctx, row.spec, problems.All()[e.paper.Problem], study.Options{Trials: row.trials})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", row.name, err)
		}
		if s.Error == nil || s.Coverage == nil {
			return nil, fmt.Errorf("%s: no claim could be judged: %q", row.name, s.Warnings)
		}
		if row.published != nil {
			t.add(row.published...)
		}
		t.add(row.name, withError(s.Iterations.Mean, s.Iterations.Stderr), withError(s.Evaluations.Mean, s.Evaluations.Stderr),
			withError(s.Error.Mean, s.Error.Stderr), percent(s.Coverage.Mean, s.Coverage.Stderr))
		for _, warning := range s.Warnings {
			t.notes = append(t.notes, row.name+": "+warning)
		}
	}
	return []table{t}, nil
}

// under returns Application 1 under a rule, with or without the true H and Σ.
func (e experiments) under(rule sastop.Rule, supplied bool) sastop.Spec {
	spec := e.paper
	spec.Stop.Rule = rule
	if !supplied {
		spec.Stop.Hessian, spec.Stop.Noise = nil, nil
	}
	return spec
}
