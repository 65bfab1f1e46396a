package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sastop/sastop/sastop"
)

// Spec reads a spec in YAML or JSON. Where the airline's options.schedule names
// a CSV file, the spec that is returned holds that file's flights. Errors wrap
// sastop.ErrSpec.
func (r Reader) Spec(path string) (sastop.Spec, error) {
	var spec sastop.Spec
	data, err := r.json(path, specScalar)
	if errors.Is(err, errEmpty) {
		err = fmt.Errorf(`%w; a spec names a problem, as in "problem: airline", or lists parameters`, err)
	}
	if err == nil {
		err = spec.UnmarshalJSON(data)
	}
	if err == nil && spec.Problem == "airline" {
		err = r.loadSchedule(&spec, filepath.Dir(path))
	}
	if err != nil {
		return sastop.Spec{}, fileError{path, err, sastop.ErrSpec}
	}
	return spec, nil
}

var (
	textKeys = []string{"problem", "name", "task_queue", "activity", "flight", "origin", "destination"}
	noBound  = map[string]*regexp.Regexp{
		"min": regexp.MustCompile(`(?i)^-\.?inf(inity)?$`),
		"max": regexp.MustCompile(`(?i)^\+?\.?inf(inity)?$`),
	}
	// yamlNumber captures the sign, the whole part, the fraction and the exponent.
	yamlNumber = regexp.MustCompile(`^(?:\+|(-))?(0|[1-9]\d*(?:_\d{3})*)?(?:\.(\d*))?([eE][-+]?\d+)?$`)
)

// specScalar also puts YAML's spellings of numbers and truth values into
// JSON's, since a problem may read its options with encoding/json.
func specScalar(text string, keys []string) []byte {
	if len(keys) == 0 {
		return literal(text, keys)
	}
	// This runs for every item of a list, so it must not read all of a long key.
	key := keys[len(keys)-1]
	key = strings.ToLower(key[:min(len(key), 32)])
	switch {
	case slices.Contains(textKeys, key):
	case strings.EqualFold(keys[0], "parameters") && noBound[key] != nil && noBound[key].MatchString(text):
		text = "null"
	case strings.EqualFold(text, "true"), strings.EqualFold(text, "false"):
		text = strings.ToLower(text)
	default:
		text = jsonNumber(text)
	}
	return literal(text, keys)
}

// jsonNumber respells +5, .5, 5. and 1_000, digit for digit. It leaves other text alone.
func jsonNumber(text string) string {
	parts := yamlNumber.FindStringSubmatch(text)
	if parts == nil || parts[2]+parts[3] == "" {
		return text
	}
	sign, whole, fraction, exponent := parts[1], strings.ReplaceAll(parts[2], "_", ""), parts[3], parts[4]
	if whole == "" {
		whole = "0"
	}
	return sign + strings.TrimSuffix(whole+"."+fraction, ".") + exponent
}

func (r Reader) loadSchedule(spec *sastop.Spec, folder string) error {
	for _, o := range members(spec.Options) {
		var path string
		if !o.is("schedule") || o.value[0] != '"' || json.Unmarshal(o.value, &path) != nil {
			continue
		}
		if strings.TrimSpace(path) == "" {
			return errors.New("options.schedule: is empty; name a CSV file, or list the flights")
		}
		if path != "-" && !filepath.IsAbs(path) {
			path = filepath.Join(folder, path)
		}
		flights, err := r.schedule(path)
		if err != nil {
			return fmt.Errorf("options.schedule: %w", err)
		}
		spec.Options = withOption(spec.Options, member{o.key, flights})
		break // the problem refuses a second one
	}
	return nil
}

// WithSchedule returns an airline spec with the flights of a CSV file in place
// of its own. Errors wrap sastop.ErrSpec.
func (r Reader) WithSchedule(spec sastop.Spec, path string) (sastop.Spec, error) {
	if spec.Problem != "airline" {
		return sastop.Spec{}, fileError{path, errors.New(`a schedule needs a spec with "problem: airline"`), sastop.ErrSpec}
	}
	flights, err := r.schedule(path)
	if err != nil {
		return sastop.Spec{}, err
	}
	spec.Options = withOption(spec.Options, member{"schedule", flights})
	return spec, nil
}

// member is a key of a JSON object with its value. A list of them, unlike a
// map, keeps a repeated key for the problem to refuse.
type member struct {
	key   string
	value json.RawMessage
}

func (m member) is(key string) bool {
	return strings.EqualFold(strings.TrimSpace(m.key), strings.TrimSpace(key))
}

// members returns nil for anything but an object.
func members(object json.RawMessage) (list []member) {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if open, _ := decoder.Token(); open != json.Delim('{') {
		return nil
	}
	for decoder.More() {
		var value json.RawMessage
		key, err := decoder.Token()
		if err != nil || decoder.Decode(&value) != nil {
			return nil
		}
		list = append(list, member{fmt.Sprint(key), value})
	}
	return list
}

func withOption(options json.RawMessage, option member) json.RawMessage {
	if len(options) > 0 && options[0] != '{' {
		return options // for the problem to refuse
	}
	list := members(options)
	if i := slices.IndexFunc(list, func(m member) bool { return m.is(option.key) }); i >= 0 {
		list[i] = option
	} else {
		list = append(list, option)
	}
	pairs := make([][]byte, len(list))
	for i, m := range list {
		pairs[i] = slices.Concat(quote(m.key), []byte(":"), m.value)
	}
	return slices.Concat([]byte("{"), bytes.Join(pairs, []byte(",")), []byte("}"))
}
