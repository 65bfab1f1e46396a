//go:build unix

package devserver

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

// freshMachine has an empty cache, and only the given scripts and sleep on PATH.
func freshMachine(t *testing.T, scripts map[string]string) (home string) {
	home = t.TempDir()
	sleep, err := exec.LookPath("sleep")
	must(t, err)
	must(t, os.Symlink(sleep, filepath.Join(home, "sleep")))
	for name, script := range scripts {
		must(t, os.WriteFile(filepath.Join(home, name), []byte("#!/bin/sh\n"+script), 0o700))
	}
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "PATH"} {
		t.Setenv(name, home)
	}
	return home
}

func TestInstallsOnce(t *testing.T) {
	home := freshMachine(t, map[string]string{"go": `echo "$@" >>"$HOME/calls"; echo whole >"$GOBIN/temporal"`})
	var notices [4]strings.Builder
	var group errgroup.Group
	for i := range notices {
		group.Go(func() error {
			_, err := Binary(t.Context(), &notices[i])
			return err
		})
	}
	must(t, group.Wait())
	said := 0
	for i := range notices {
		said += strings.Count(notices[i].String(), "Installing")
	}
	if calls, _ := os.ReadFile(filepath.Join(home, "calls")); string(calls) != "install -v "+cliPackage+"\n" || said != 1 {
		t.Errorf("said so %d times, and called go with %q", said, calls)
	}
}

func TestALongInstallShowsItsProgress(t *testing.T) {
	freshMachine(t, map[string]string{"go": `echo "go: downloading a v1" >&2; echo a/b >&2; echo a/c >&2; sleep 1; echo whole >"$GOBIN/temporal"`})
	defer func(usual time.Duration) { progressEvery = usual }(progressEvery)
	progressEvery = 50 * time.Millisecond
	var notice strings.Builder
	_, err := Binary(t.Context(), &notice)
	if must(t, err); !strings.Contains(notice.String(), "so far, 1 modules fetched, 2 packages compiled") {
		t.Errorf("said %q", &notice)
	}
}

func TestInterruptedInstallIsHarmless(t *testing.T) {
	home := freshMachine(t, map[string]string{"go": `
		echo half >"$GOBIN/temporal"
		if [ ! -e "$HOME/begun" ]; then : >"$HOME/begun"; sleep 600; fi
		echo whole >"$GOBIN/temporal"`})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result := make(chan error)
	go func() {
		_, err := Binary(ctx, nil)
		result <- err
	}()
	eventually(t, "it has begun", func() bool { return exists(filepath.Join(home, "begun")) })
	cancel()
	if err := <-result; !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	path, err := Binary(t.Context(), nil)
	must(t, err)
	if got, _ := os.ReadFile(path); string(got) != "whole\n" {
		t.Errorf("installed %q", got)
	}
}

func TestNoServerToBeHad(t *testing.T) {
	for want, scripts := range map[string]map[string]string{
		"install Go":                        nil,
		"network is down":                   {"go": "echo network is down >&2; exit 1"},
		"does not work as the Temporal CLI": {"temporal": "echo something else"},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := Start(t.Context(), Options{Dir: freshMachine(t, scripts)})
			wantError(t, err, want, "--in-process")
		})
	}
}
