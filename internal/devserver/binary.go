package devserver

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/sastop/sastop/internal/child"
)

const (
	// Later versions have a replace line, which `go install` refuses.
	cliVersion = "v1.5.1"
	cliPackage = "github.com/temporalio/cli/cmd/temporal@" + cliVersion
	wayOut     = "put the Temporal CLI on PATH as `temporal`, or use --address or --in-process"
)

// Binary returns the path of the Temporal CLI: the one on PATH, or else one in
// the user's cache, which it installs if need be, saying so on notice.
func Binary(ctx context.Context, notice io.Writer) (string, error) {
	if path, err := exec.LookPath("temporal"); err == nil {
		return filepath.Abs(path)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("there is no cache folder to install the Temporal server in (%w); %s", err, wayOut)
	}
	path := filepath.Join(cache, "sastop", "temporal-"+cliVersion, "temporal")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	if exists(path) {
		return path, nil
	}
	if err := installOnce(ctx, path, notice); err != nil {
		return "", fmt.Errorf("cannot install the Temporal server: %w\nTry again, or %s", err, wayOut)
	}
	return path, nil
}

func installOnce(ctx context.Context, path string, notice io.Writer) error {
	if _, err := exec.LookPath("go"); err != nil {
		return errors.New("neither `temporal` nor `go` is on PATH; install Go")
	}
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(dir, "install.lock"))
	locked, err := lock.TryLock()
	if err == nil && !locked {
		say(notice, "Waiting for another process to install the Temporal server in %s.", dir)
		_, err = lock.TryLockContext(ctx, 100*time.Millisecond)
	}
	if err != nil {
		return err
	}
	defer func() { _ = lock.Unlock() }()
	if exists(path) {
		return nil
	}
	say(notice, "There is no `temporal` on PATH. Installing it in %s with `go install %s`.\n"+
		"This happens once, and takes about ten minutes of processor time. "+
		"It is quicker to put an official build of the Temporal CLI on PATH.", dir, cliPackage)
	return install(ctx, path, notice)
}

// progressEvery is the time between the lines that show an install to be alive.
var progressEvery = 15 * time.Second

// sayProgress counts the lines of `go install -v`: one for each module that it fetches, and then each package that it builds.
func sayProgress(notice io.Writer, log string, began time.Time) {
	text, _ := os.ReadFile(log) // without it, the time alone shows progress
	fetched := bytes.Count(text, []byte("go: downloading"))
	say(notice, "Installing the Temporal server: %v so far, %d modules fetched, %d packages compiled.",
		time.Since(began).Round(time.Second), fetched, bytes.Count(text, []byte("\n"))-fetched)
}

// install builds in a folder apart and renames, so that path is whole or absent.
func install(ctx context.Context, path string, notice io.Writer) error {
	staging := filepath.Join(filepath.Dir(path), "staging")
	if err := errors.Join(os.RemoveAll(staging), os.Mkdir(staging, 0o755)); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(staging) }()
	log, err := os.Create(filepath.Join(staging, "install.log"))
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()

	cmd := exec.Command("go", "install", "-v", cliPackage)
	cmd.Dir, cmd.Stdout, cmd.Stderr = staging, log, log
	// Settings meant for the user's own builds would break this one.
	cmd.Env = append(cmd.Environ(), "GOBIN="+staging, "GOTMPDIR="+staging, "GOFLAGS=", "GOOS=", "GOARCH=", "GO111MODULE=on")
	process, err := child.Start(cmd)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, process.Kill)()
	done, began := make(chan error, 1), time.Now()
	go func() { done <- process.Wait() }()
	for ended := false; !ended; {
		select {
		case err = <-done:
			ended = true
		case <-time.After(progressEvery):
			sayProgress(notice, log.Name(), began)
		}
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	} else if err != nil {
		return fmt.Errorf("go install %s: %w\n%s", cliPackage, err, tail(log.Name()))
	}
	return os.Rename(filepath.Join(staging, filepath.Base(path)), path)
}

var serverVersionPattern = regexp.MustCompile(`(?i)\(server v?(\d[\w.+-]{0,60})`)

// serverVersion asks the CLI for the version of the server inside it.
func serverVersion(ctx context.Context, binary string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, binary, "--env-file", os.DevNull, "--version")
	cmd.Env, cmd.WaitDelay = environment(), time.Second
	out, err := cmd.CombinedOutput()
	if match := serverVersionPattern.FindSubmatch(out); match != nil {
		return string(match[1]), nil
	}
	if ctx.Err() != nil {
		return "", fmt.Errorf("%s --version: %w", binary, context.Cause(ctx))
	}
	if err == nil {
		err = errors.New("no server version")
	}
	return "", fmt.Errorf("%s does not work as the Temporal CLI: --version gave %.200q (%w); remove it, or %s", binary, out, err, wayOut)
}

// environment leaves out the user's settings for other deployments, and keeps
// the server from calling home.
func environment() []string {
	env := []string{"TEMPORAL_VERSION_CHECK_DISABLED=1"}
	for _, entry := range os.Environ() {
		if !strings.HasPrefix(strings.ToUpper(entry), "TEMPORAL_") {
			env = append(env, entry)
		}
	}
	return env
}

func say(w io.Writer, format string, args ...any) {
	if w != nil {
		_, _ = fmt.Fprintf(w, format+"\n", args...)
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
