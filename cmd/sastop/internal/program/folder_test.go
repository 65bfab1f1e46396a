//go:build unix

package program

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
)

// scratch moves the measurements' folders to a place with an awkward name, and
// returns a function that lists them.
func scratch(t *testing.T) func() []string {
	parent := filepath.Join(t.TempDir(), "a b;$(c)")
	must(t, os.Mkdir(parent, 0o700))
	t.Setenv("TMPDIR", parent)
	return func() (paths []string) {
		entries, err := os.ReadDir(parent)
		must(t, err)
		for _, entry := range entries {
			paths = append(paths, filepath.Join(parent, entry.Name()))
		}
		return paths
	}
}

// inFolder is a shell script that starts in {dir}.
func inFolder(script string) []string { return []string{"sh", "-c", `cd "$0" && ` + script, "{dir}"} }

func writeTemplate(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o400))
	return path
}

func TestMeasurementsWithOneSeedHaveTheirOwnFolderAndID(t *testing.T) {
	folders, ids := scratch(t), t.TempDir()
	// Each waits until all four have written their input.
	command := append(inFolder(`[ "$(ls -A)" = in.txt ] && mkdir "$1/{id}" && cp in.txt out.txt &&
		while [ "$(ls "$1" | wc -l)" -lt 4 ]; do sleep 0.02; done && cat out.txt`), ids)
	_, o := openConfig(t, Config{Command: command, Templates: []string{writeTemplate(t, "in.txt", "{rate}\n")}}, rateSpec)
	group, ctx := errgroup.WithContext(t.Context())
	for _, rate := range []float64{1, 2, 3, 3} {
		group.Go(func() error {
			loss, err := o.Loss(ctx, []float64{rate}, 7)
			if err == nil && loss != rate {
				t.Errorf("got %v at %v", loss, rate)
			}
			return err
		})
	}
	must(t, group.Wait())
	if left := folders(); left != nil {
		t.Errorf("%q are left", left)
	}
}

func TestAFailedMeasurementKeepsOneFolderUntilItWorks(t *testing.T) {
	folders, mended := scratch(t), filepath.Join(t.TempDir(), "mended")
	_, o := open(t, append(inFolder(`[ -z "$(ls -A)" ] && echo diverged > log && [ -e "$1" ] && echo {seed}.5`), mended), rateSpec)
	for range 3 {
		_, err := measure(t, o, 1)
		kept := folders()
		if len(kept) != 1 {
			t.Fatalf("%q are kept after %v", kept, err)
		}
		wantError(t, err, false, "Its folder is kept: "+kept[0])
		if text, err := os.ReadFile(filepath.Join(kept[0], "log")); string(text) != "diverged\n" {
			t.Errorf("its log holds %q, %v", text, err)
		}
	}
	failed := folders()
	must(t, os.WriteFile(mended, nil, 0o600))
	if wantHonest(t, o, 2); !slices.Equal(folders(), failed) {
		t.Errorf("another measurement left %q", folders())
	}
	if wantHonest(t, o, 1); folders() != nil {
		t.Errorf("%q are left", folders())
	}
}

func TestOnlyTheLatestFoldersAreKept(t *testing.T) {
	list := scratch(t)
	var f folders
	var paths []string
	for i := range maxKept + 2 {
		dir, err := f.open(fmt.Sprint(i))
		must(t, err)
		must(t, f.release(dir, true))
		paths = append(paths, dir.path)
	}
	if got, want := list(), slices.Sorted(slices.Values(paths[2:])); !slices.Equal(got, want) {
		t.Errorf("got %d folders, want the last %d", len(got), len(want))
	}
}

func TestATimeoutKeepsTheFolderAndAnInterruptionDoesNot(t *testing.T) {
	for _, ending := range []string{"timeout", "cancel", "close"} {
		folders := scratch(t)
		p, o := open(t, inFolder("sleep 600"), rateSpec)
		ctx, cancel := context.WithCancelCause(t.Context())
		result := make(chan error, 1)
		go func() {
			_, err := o.Loss(ctx, []float64{1}, 0)
			result <- err
		}()
		eventually(t, "it has a folder", func() bool { return folders() != nil })
		switch ending {
		case "timeout":
			cancel(context.DeadlineExceeded)
		case "cancel":
			cancel(nil)
		case "close":
			if p.Close(); folders() != nil {
				t.Error("Close returned before the folder was removed")
			}
		}
		err := <-result
		cancel(nil)
		if want := ending == "timeout"; err == nil || strings.Contains(err.Error(), "is kept") != want || (folders() != nil) != want {
			t.Errorf("%s: got %v, and the folders %q", ending, err, folders())
		}
	}
}

func TestTemplatesChangeOnlyInTheirPlaceholders(t *testing.T) {
	scratch(t)
	utf16 := func(text string) string { return "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00" }

	for text, want := range map[string]string{
		"r = {rate}\r\ns = {seed}\r\n":              "r = 0.5\r\ns = 7\r\n",
		"\ufeff{\"é\": {\"r\": {rate}}, \"b\": {}}": "\ufeff{\"é\": {\"r\": 0.5}, \"b\": {}}",
		"\xcc\xee\x81\x00 {rate} ${HOME} {other}":   "\xcc\xee\x81\x00 0.5 ${HOME} {other}",
		utf16("r = {rate}\r\n"):                     utf16("r = 0.5\r\n"),
	} {
		copied := filepath.Join(t.TempDir(), "copy")
		_, o := openConfig(t, Config{
			// With no {dir} among its arguments, it starts there.
			Command:   []string{"sh", "-c", `cp deck.inp "$0" && [ "$(cat where)" -ef . ] && echo 7.5`, copied},
			Templates: []string{writeTemplate(t, "deck.inp", text), writeTemplate(t, "where", "{dir}")},
		}, rateSpec)
		wantHonest(t, o, 7)
		if got, err := os.ReadFile(copied); string(got) != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestMistakesInTemplates(t *testing.T) {
	good := writeTemplate(t, "in.txt", "{rate}")
	for want, templates := range map[string][]string{
		"no such file": {good + ".absent"},
		"is a folder":  {t.TempDir()},
		"has no name":  {"-"},
		"same file":    {good, writeTemplate(t, "IN.txt", "")},
		"holds {rte} on line 2, which is not a parameter; did you mean {rate}?": {writeTemplate(t, "in.txt", "\nr = {rte}")},
	} {
		p, err := New(Config{Command: inFolder("true"), Templates: templates})
		if err == nil {
			_, err = p.Problem(rateSpec)
		}
		wantError(t, err, false, want)
	}
	for text, want := range map[string]string{
		"{rate} {size}":  "",
		"{rate} {rates}": "did you mean {rate}?",
		"${rate} {seed}": "never gets that parameter",
	} {
		var w warnings
		openConfig(t, Config{Command: inFolder("true"), Templates: []string{writeTemplate(t, "in.txt", text)}, Warn: w.add}, rateSpec)
		w.want(t, want)
	}
}
