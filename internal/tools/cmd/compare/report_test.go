package main

import (
	"context"
	"encoding/xml"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/internal/tools/compare"
)

func TestFlagsChooseTheRowsAndColumns(t *testing.T) {
	for _, c := range []struct{ set, only, want string }{
		{"morewild", "mw07", "| 300 |"},
		{"families,large", "wall", "| steep-wall |"},
		{"families", "kinks", "Over the families"},
		{"aside", "Beale", "| Beale | 1000 |"},
		{"simopt", "DYNAMNEWS", "of 3 cells"},
	} {
		for _, rivals := range []bool{false, true} {
			var out strings.Builder
			r := report{out: &out, only: c.only, trials: 2, firstSeed: 1, rivals: rivals}
			err := r.print(t.Context(), c.set)
			if text := out.String(); err != nil || !strings.Contains(text, c.want) || strings.Contains(text, "| CMA-ES |") != rivals {
				t.Errorf("%+v, rivals %t: %v\n%s", c, rivals, err, text)
			}
		}
	}
}

func TestTheProfilesAreDrawn(t *testing.T) {
	r := report{out: io.Discard, only: "flags", trials: 2, firstSeed: 1, rivals: true, plotPath: filepath.Join(t.TempDir(), "peers.svg")}
	if err := r.print(t.Context(), "families"); err != nil {
		t.Fatal(err)
	}
	svg, _ := os.ReadFile(r.plotPath)
	if err := xml.Unmarshal(svg, new(struct{})); err != nil || strings.Count(string(svg), "<polyline") != 3 || r.profiles[0].solved[0][2] != 100 {
		t.Errorf("%v, %+v in %s", err, r.profiles, svg)
	}
}

func TestBadFlagsAreRefused(t *testing.T) {
	for want, c := range map[string]struct {
		report report
		set    string
	}{
		"-set":    {report{}, "families,famlies"},
		"-only":   {report{only: "nothing"}, "all"},
		"-trials": {report{trials: -1}, "all"},
	} {
		c.report.out = io.Discard
		if err := c.report.print(t.Context(), c.set); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func TestFailedRunsAreShown(t *testing.T) {
	var out strings.Builder
	r := report{out: &out}
	broken := solver{"broken", func(context.Context, *compare.Problem, int64, int64) ([]float64, error) {
		return nil, errors.New("no answer")
	}}
	r.run(t.Context(), broken, r.draw(compare.Families()[0], 7))
	r.endTable()
	if text := out.String(); !strings.Contains(text, "start: 7.") || !strings.Contains(text, "broken on bowl/0") {
		t.Error(text)
	}
}

func TestTheRatioIsToTheBetterRivalAtEachBudget(t *testing.T) {
	s := standing{left: [][]float64{{8, 2}, {4, 8}, {16, 4}}}
	if got := s.ratios(); !slices.Equal(got, []float64{2, 0.5}) {
		t.Error(got)
	}
}
