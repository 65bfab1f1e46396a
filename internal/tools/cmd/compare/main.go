// Command compare sets sastop's answers beside those of other optimizers, and prints the
// tables of docs/search.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
)

// A set is a group of problems, with the tables that are printed for it.
type set struct {
	name  string
	print func(*report, context.Context) error
}

var sets = []set{
	{"morewild", (*report).moreWild},
	{"families", (*report).families},
	{"aside", (*report).aside},
	{"large", (*report).large},
	{"simopt", (*report).simOpt},
	{"games", (*report).games},
	{"airline", (*report).airline},
	{"fits", (*report).fits},
	{"limits", (*report).limits},
}

func main() {
	r := &report{out: os.Stdout}
	names := flag.String("set", "all", "a comma-separated `list` of "+setNames())
	flag.StringVar(&r.only, "only", "", "run only the problems and families whose names contain this `text`")
	flag.IntVar(&r.trials, "trials", 0, "runs of each solver in each cell (default 1 for morewild, 20 for drawn families, 10 for large, otherwise 100)")
	flag.Int64Var(&r.firstSeed, "seed", 9_000_001, "the first of their seeds; the search was developed on lower ones")
	flag.BoolVar(&r.rivals, "rivals", true, "also run the other optimizers")
	flag.StringVar(&r.plotPath, "plot", "", "also draw the data profiles of morewild, families and aside in this SVG `file`")
	flag.Parse()
	if err := r.print(context.Background(), *names); err != nil {
		log.Fatal(err)
	}
}

func setNames() string {
	var names []string
	for _, s := range sets {
		names = append(names, s.name)
	}
	return strings.Join(names, ", ")
}

// choose returns the sets of a comma-separated list.
func choose(list string) (chosen []set, err error) {
	if list == "all" {
		return sets, nil
	}
	for name := range strings.SplitSeq(list, ",") {
		i := slices.IndexFunc(sets, func(s set) bool { return s.name == strings.TrimSpace(name) })
		if i < 0 {
			return nil, fmt.Errorf("-set: %q is none of %s", name, setNames())
		}
		chosen = append(chosen, sets[i])
	}
	return chosen, nil
}
