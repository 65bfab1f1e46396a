// Package folder keeps runs as plain files in the data folder, where they outlive
// the server's retention and its database.
//
//	runs/ID/run.json         the format's version, and the run's state
//	runs/ID/checkpoint.json  as --from reads it
//	runs/ID/result.json      once the run has finished
package folder

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sastop/sastop/sastop"
	"github.com/sastop/sastop/studies"
	"github.com/sastop/sastop/workflows"
)

const (
	format         = 1
	runFile        = "run.json"
	checkpointFile = "checkpoint.json"
	resultFile     = "result.json"
)

// ErrNewer is wrapped where a later release wrote a run's files.
var ErrNewer = errors.New("upgrade sastop")

// Run is all that is known of a run or a study.
type Run struct {
	ID        string          `json:"id"`
	Study     bool            `json:"study,omitempty"`
	TaskQueue string          `json:"task_queue"`
	State     workflows.State `json:"state"`
	Started   time.Time       `json:"started"`
	Ended     time.Time       `json:"ended,omitzero"`
	// Fingerprint is that of the job that began the run, if the binary began it.
	Fingerprint map[string]string `json:"fingerprint,omitempty"`
	Failure     string            `json:"failure,omitempty"`
	Summary     *studies.Summary  `json:"summary,omitempty"`

	Checkpoint []byte         `json:"-"`
	Result     *sastop.Result `json:"-"`
	// Live is set if the server has the run. Otherwise only the folder has it.
	Live bool `json:"-"`
}

// Open reports whether the run has yet to end.
func (r Run) Open() bool { return r.State == workflows.Running || r.State == workflows.Paused }

// Finished reports whether the run has ended with a result.
func (r Run) Finished() bool {
	return r.State == workflows.Completed || r.State == workflows.Canceled && !r.Study
}

// Engine restores the run from its checkpoint.
func (r Run) Engine() (*sastop.Run, error) {
	if r.Study {
		return nil, fmt.Errorf("%q is a study, which has no checkpoint", r.ID)
	}
	if r.Checkpoint == nil {
		return nil, fmt.Errorf("run %q has no checkpoint: no worker has accepted its spec", r.ID)
	}
	engine, err := sastop.Resume(r.Checkpoint)
	if err != nil {
		return nil, fmt.Errorf("the checkpoint of run %q: %w", r.ID, err)
	}
	return engine, nil
}

type record struct {
	Format int `json:"format"`
	Run
}

// Folder is the path of a data folder.
type Folder string

// Dir is the folder of one run.
func (f Folder) Dir(id string) string { return filepath.Join(string(f), "runs", Name(id)) }

// Save writes a run. The state goes last, so a kill never leaves one that
// promises more than is there.
func (f Folder) Save(run Run) error {
	dir := f.Dir(run.ID)
	if _, err := readRecord(dir); errors.Is(err, ErrNewer) {
		return err
	}
	err := os.MkdirAll(dir, 0o700)
	if err == nil && run.Checkpoint != nil {
		err = writeFile(filepath.Join(dir, checkpointFile), run.Checkpoint)
	}
	if err == nil && run.Result != nil {
		err = writeJSON(filepath.Join(dir, resultFile), run.Result)
	}
	if err == nil {
		err = writeJSON(filepath.Join(dir, runFile), record{format, run})
	}
	if err != nil {
		return fmt.Errorf("cannot save run %q: %w", run.ID, err)
	}
	return nil
}

// Load reads a run. If there is none, the error wraps fs.ErrNotExist.
func (f Folder) Load(id string) (Run, error) {
	dir := f.Dir(id)
	run, err := readRecord(dir)
	if err != nil || run.Study {
		return run, err
	}
	run.Checkpoint, err = os.ReadFile(filepath.Join(dir, checkpointFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Run{}, err
	}
	if !run.Finished() {
		return run, nil
	}
	path := filepath.Join(dir, resultFile)
	text, err := os.ReadFile(path)
	if err != nil || json.Unmarshal(text, &run.Result) != nil || run.Result == nil {
		return Run{}, damaged(path)
	}
	return run, nil
}

// List returns the runs without their checkpoints and results, and beside them an
// error for those that cannot be read.
func (f Folder) List() (runs []Run, unread error) {
	root := filepath.Join(string(f), "runs")
	entries, err := os.ReadDir(root)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		if run, err := readRecord(filepath.Join(root, entry.Name())); err == nil {
			runs = append(runs, run)
		} else if !errors.Is(err, fs.ErrNotExist) {
			unread = errors.Join(unread, err)
		}
	}
	return runs, unread
}

func readRecord(dir string) (Run, error) {
	path := filepath.Join(dir, runFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return Run{}, err
	}
	var r record
	switch err := json.Unmarshal(text, &r); {
	case r.Format > format:
		return Run{}, fmt.Errorf("%s: its format is version %d, and this sastop reads up to %d: %w", path, r.Format, format, ErrNewer)
	case err != nil || r.Format < 1 || r.ID == "":
		return Run{}, damaged(path)
	}
	return r.Run, nil
}

func damaged(path string) error {
	return fmt.Errorf("%s is missing or damaged: move its folder away, and carry on with --from and the %s in it", path, checkpointFile)
}
