package program

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
)

// runOnce takes one measurement with a process of its own, and a folder if it uses one.
func (j *job) runOnce(ctx context.Context, v values, out *[]float64) error {
	v.id = strings.ToLower(rand.Text()[:16])
	if !j.invocation.usesFolder() {
		return j.runProcess(ctx, v, out)
	}
	dir, err := j.folders.open(string(j.format.AppendRequest(nil, v.theta, v.seed)))
	if err != nil {
		return err
	}
	v.dir = dir.path
	if err = j.invocation.writeFiles(v); err != nil { // the program has not run, so there is nothing to show
		return errors.Join(err, j.folders.release(dir, false))
	}
	err = j.runProcess(ctx, v, out)
	// A timeout is a failure. A measurement that was called off has nothing to show.
	calledOff := ctx.Err() != nil && !errors.Is(context.Cause(ctx), context.DeadlineExceeded) || j.folders.refusing()
	keep := err != nil && !calledOff
	if err := j.folders.release(dir, keep); err != nil {
		j.warnOnce("folder", "a measurement's folder is left behind: "+err.Error())
	}
	switch {
	case keep && j.invocation.startsInFolder():
		return fmt.Errorf("%w\nIt was started in its folder, since no argument holds {dir}, so other files need absolute paths.\nIts folder is kept: %s", err, dir.path)
	case keep:
		return fmt.Errorf("%w\nIts folder is kept: %s", err, dir.path)
	}
	return err
}

func (j *job) runProcess(ctx context.Context, v values, out *[]float64) error {
	var workDir string
	if j.invocation.startsInFolder() {
		workDir = v.dir
	}
	p, err := j.start(v, workDir)
	if err != nil {
		return err
	}
	if warning := j.rounding.observe(j.invocation.placeholders, v.theta); warning != "" {
		j.warnOnce("coarse", warning)
	}
	defer j.pool.discard(p)
	defer context.AfterFunc(ctx, p.abort)()
	_ = p.stdin.Close()

	if err = p.readToEnd(j.wanted); err == nil {
		if err = p.Wait(); err != nil {
			err = fmt.Errorf("it failed: %w", err)
		}
	}
	if err == nil {
		err = j.chooseAnswer(p).deliver(ctx, out)
	} else if ctx.Err() != nil {
		err = fmt.Errorf("it had not finished: %w", context.Cause(ctx))
	}
	return p.explain(err)
}
