package folder

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
)

// Marks is a folder that notes the runs whose result a command still owes its
// user. A lost mark only repeats a run, so errors are dropped. The zero value
// keeps nothing.
type Marks string

// Marks returns those of the folder's own runs.
func (f Folder) Marks() Marks { return Marks(filepath.Join(string(f), "awaited")) }

// MarksOf returns those of a deployment's runs, which are in the user's cache.
func MarksOf(address, namespace string) Marks {
	cache, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	sum := sha256.Sum256([]byte(address + "/" + namespace))
	return Marks(filepath.Join(cache, "sastop", "awaited", fmt.Sprintf("%x", sum[:8])))
}

// Set marks a run.
func (m Marks) Set(id string) {
	if m != "" && os.MkdirAll(string(m), 0o700) == nil {
		_ = os.WriteFile(filepath.Join(string(m), Name(id)), []byte(id), 0o600)
	}
}

// Clear takes a run's mark away.
func (m Marks) Clear(id string) {
	if m != "" {
		_ = os.Remove(filepath.Join(string(m), Name(id)))
	}
}

// List returns the IDs of the marked runs.
func (m Marks) List() (ids []string) {
	entries, _ := os.ReadDir(string(m))
	for _, entry := range entries {
		if id, _ := os.ReadFile(filepath.Join(string(m), entry.Name())); len(id) > 0 {
			ids = append(ids, string(id))
		}
	}
	return ids
}
