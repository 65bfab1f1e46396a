// Command calibrate judges the stopping rules on problems with known answers,
// and prints the tables of docs/stopping.md. It exits with 1 if a case fails.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/sastop/sastop/internal/tools/calibration"
)

func main() {
	sets := calibration.Sets()
	sets["exceptions"] = calibration.Exceptions()
	set := flag.String("set", "distance", "one of "+strings.Join(slices.Sorted(maps.Keys(sets)), ", "))
	only := flag.String("cases", "", "names of cases, with commas between; all by default")
	trials := flag.Int("trials", fullTrials, "trials of each case at each confidence; at most 50 where they spend the whole budget")
	budget := flag.Int64("budget", calibration.Budget, "measurements of one trial")
	flag.Parse()
	if sets[*set] == nil {
		log.Fatalf("unknown set %q", *set)
	}

	fmt.Println("| Case | Problem | Claims at 90% | False | Measurements | Claims at 99% | False | Measurements | Verdict |")
	fmt.Println("|---|---|--:|--:|--:|--:|--:|--:|---|")
	passed := true
	for _, c := range sets[*set] {
		if *only == "" || slices.Contains(strings.Split(*only, ","), c.Name) {
			passed = printRow(c, *trials, *budget, *set != "exceptions") && passed
		}
	}
	if !passed && *set != "exceptions" {
		os.Exit(1)
	}
}

// fullTrials is the number by which a case is judged. Fewer save time, but among a hundred cases
// one then fails by luck. So a case that fails goes on to this many, which include the first ones.
const fullTrials = 1000

func printRow(c calibration.Case, trials int, budget int64, confirm bool) (passed bool) {
	if c.Trap {
		c.About += " (trap)"
	}
	if c.Endless {
		trials = min(trials, 50)
	}
	row, passed := judge(c, trials, budget)
	if !passed && confirm && trials < fullTrials {
		log.Println("going on after", row)
		c.About += fmt.Sprintf(" (%d trials)", fullTrials)
		row, passed = judge(c, fullTrials, budget)
	}
	fmt.Println(row)
	return passed
}

func judge(c calibration.Case, trials int, budget int64) (row string, passed bool) {
	row, verdict := "| "+c.Name+" | "+c.About, "pass"
	for _, confidence := range []float64{0.9, 0.99} {
		s, err := c.Run(context.Background(), confidence, trials, budget)
		if err != nil {
			log.Fatalf("case %s: %v", c.Name, err)
		}
		if fault := c.Fault(s); fault != "" {
			verdict = "FAIL: " + fault
			log.Println(c.Name, s.Warnings)
		}
		row += fmt.Sprintf(" | %.1f%% | %.1f%% | %.0f ± %.0f",
			100*float64(s.Claims)/float64(trials), 100*s.FalseClaims.Mean, s.Evaluations.Mean, s.Evaluations.Stderr)
	}
	return row + " | " + verdict + " |", verdict == "pass"
}
