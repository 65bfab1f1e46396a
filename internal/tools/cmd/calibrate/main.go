// Command calibrate judges the stopping rules on problems with known answers,
// and prints the tables of docs/stopping.md. It exits with 1 if a case fails.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/sastop/sastop/internal/tools/calibration"
)

// exceptions is the set whose cases are known to fail, and are only reported.
const exceptions = "exceptions"

func main() {
	log.SetFlags(0)
	sets := calibration.Sets()
	sets[exceptions] = calibration.Exceptions()
	var plan calibration.Plan
	set := flag.String("set", "distance", "one of "+strings.Join(slices.Sorted(maps.Keys(sets)), ", "))
	only := flag.String("cases", "", "names of cases, with commas between; all by default")
	flag.IntVar(&plan.Trials, "trials", 100, "trials of each case at the least; more follow until it has passed or failed")
	flag.Int64Var(&plan.FirstSeed, "seed", calibration.FreshSeed, "seed of the first trial")
	flag.Int64Var(&plan.Budget, "budget", calibration.Budget, "measurements of one trial")
	flag.Float64Var(&plan.Confidence, "confidence", 0.9, "confidence of the claims")
	flag.Parse()
	if sets[*set] == nil {
		log.Fatalf("unknown set %q: -help lists them", *set)
	}
	cases, err := choose(sets[*set], *only)
	if err != nil {
		log.Fatal(err)
	}
	failed, err := judge(context.Background(), os.Stdout, cases, plan)
	if err != nil {
		log.Fatal(err)
	}
	if failed != nil && *set != exceptions {
		log.Fatalf("failed: %s", strings.Join(failed, ", "))
	}
}

// choose returns the cases that a list names, or all if it is empty.
func choose(cases []calibration.Case, list string) (chosen []calibration.Case, err error) {
	if list == "" {
		return cases, nil
	}
	var known []string
	for _, c := range cases {
		known = append(known, c.Name)
	}
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(known, name)
		if i < 0 {
			return nil, fmt.Errorf("unknown case %q: the set has %s", name, strings.Join(known, ", "))
		}
		chosen = append(chosen, cases[i])
	}
	return chosen, nil
}

const header = `| Case | Problem | Trials | Claims | False claims | Bounds exceeded | Measurements, geometric mean | Verdict |
|---|---|--:|--:|--:|--:|--:|---|`

// judge prints a row as each case is settled, and returns the names of those that fail.
func judge(ctx context.Context, out io.Writer, cases []calibration.Case, plan calibration.Plan) (failed []string, err error) {
	const leastConfidence = 0.5 // below it, the pass rule's rates are no probabilities or mean little
	if plan.Trials < 1 || plan.Budget < 1 || !(plan.Confidence >= leastConfidence && plan.Confidence < 1) {
		return nil, errors.New("-trials and -budget must be at least 1, and -confidence from 0.5 to below 1")
	}
	if _, err := fmt.Fprintln(out, header); err != nil {
		return nil, err
	}
	for _, c := range cases {
		t, err := c.Settle(ctx, plan)
		if err != nil {
			return nil, fmt.Errorf("case %s: %w", c.Name, err)
		}
		verdict := "pass"
		if fault := c.Fault(t, plan.Confidence); fault != "" {
			verdict, failed = "FAIL: "+fault, append(failed, c.Name)
		}
		if _, err := fmt.Fprintln(out, row(c, t, verdict)); err != nil {
			return nil, err
		}
	}
	return failed, nil
}

func row(c calibration.Case, t calibration.Tally, verdict string) string {
	about := strings.ReplaceAll(c.About, "|", `\|`)
	if c.Trap {
		about = strings.TrimSpace(about + " (trap)")
	}
	share := func(count int) string { return fmt.Sprintf("%.1f%%", 100*float64(count)/float64(t.Trials)) }
	return fmt.Sprintf("| %s | %s | %d | %s | %s | %s | %.0f | %s |", c.Name, about, t.Trials, share(t.Claims), share(t.False), share(t.Exceeded), t.Typical(), verdict)
}
