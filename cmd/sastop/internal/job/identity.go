package job

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sastop/sastop/sastop"
)

// The keys of a fingerprint that are not the spec's.
const (
	CommandKey = "the command"
	FromKey    = "--from"
	TrialsKey  = "--trials"
)

// Fingerprint holds a hash of each thing that decides a result, by its name.
// It is small enough for a memo, and tells what differs without telling secrets.
type Fingerprint map[string]string

// Fingerprint leaves out the spec's measurement, which changes no result.
func (j *Job) Fingerprint() Fingerprint {
	spec := j.Spec
	if j.Engine != nil {
		spec = j.Engine.Spec()
	}
	spec.Measurement = sastop.Measurement{}
	f := Fingerprint{}
	for key, value := range members(spec) {
		if key != "stop" && key != "budget" && key != "gains" {
			f[key] = hash(canonical(value))
			continue
		}
		for inner, value := range members(value) {
			f[key+"."+inner] = hash(value)
		}
	}
	if j.Command != nil {
		command := fmt.Appendf(nil, "%q", j.Command)
		// Like the program's other files, a template counts by its name, so that
		// it can be mended and the run carried on.
		if len(j.Templates) > 0 {
			command = fmt.Appendf(command, "%q", j.Templates)
		}
		f[CommandKey] = hash(command)
	}
	if j.From != nil {
		f[FromKey] = hash(canonical(j.From))
	}
	return f
}

// members splits a value that has been read from JSON, and so can be written as such.
func members[T any](value T) (byKey map[string]json.RawMessage) {
	text, _ := json.Marshal(value)
	_ = json.Unmarshal(text, &byKey)
	return byKey
}

// canonical rewrites JSON with sorted keys and no spaces.
func canonical(text []byte) []byte {
	var value any
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if decoder.Decode(&value) != nil {
		return text
	}
	text, _ = json.Marshal(value)
	return text
}

func hash(data []byte) string {
	sum := sha256.Sum256(data)
	return fmt.Sprintf("%x", sum[:8])
}

// Differences lists the keys in which two fingerprints differ.
func (f Fingerprint) Differences(other Fingerprint) []string {
	both := maps.Clone(f)
	maps.Copy(both, other)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(both)), func(key string) bool { return f[key] == other[key] })
}

// ID is a readable name for what the fingerprint stands for, such as airline-3f2a9c01.
func (f Fingerprint) ID(name string) string {
	text, _ := json.Marshal(f)
	return name + "-" + hash(text)[:8]
}

var notInName = regexp.MustCompile(`[^a-z0-9]+`)

// Name is a word for the job: its problem, or else its program or script.
func (j *Job) Name() string {
	name := j.Spec.Problem
	if name == "" && j.Command != nil {
		name = j.Command[0]
		if len(j.Command) > 1 && script.MatchString(j.Command[1]) {
			name = j.Command[1]
		}
		name = strings.TrimSuffix(filepath.Base(name), filepath.Ext(name))
	}
	name = notInName.ReplaceAllString(strings.ToLower(name), "-")
	return cmp.Or(strings.Trim(name[:min(len(name), 24)], "-"), "run")
}

var script = regexp.MustCompile(`^[^-]\S*\.[A-Za-z]+$`)
