package input

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/sastop"
)

const (
	cleanYAML = `problem: queue  # déjà vu
options: {servers: 2}
parameters:
  - name: coût €
    start: 0.5
    min: 0
seed: 9007199254740993
budget: {iterations: 1e6}
`
	cleanJSON = "{\n\t\"problem\": \"queue\",\n\t\"options\": {\"servers\": 2},\n" +
		"\t\"parameters\": [{\"name\": \"coût €\", \"start\": 0.5, \"min\": 0}],\n" +
		"\t\"seed\": 9007199254740993,\n\t\"budget\": {\"iterations\": 1000000}\n}\n"
)

func TestSpecAsPeopleSaveAndTypeIt(t *testing.T) {
	want := sastop.Spec{
		Problem: "queue", Options: json.RawMessage(`{"servers":2}`), Seed: 1<<53 + 1, Budget: sastop.Budget{Iterations: 1_000_000},
		Parameters: []sastop.Parameter{{Name: "coût €", Start: 0.5, Min: new(0.0)}},
	}
	texts := map[string]string{
		"markers":          "---\n" + cleanYAML + "...\n---\n# nothing\n",
		"no-break spaces":  strings.NewReplacer("\n    ", "\n\u00a0 \u00a0 ", "seed: ", "seed:\u00a0").Replace(cleanYAML),
		"YAML's numbers":   strings.NewReplacer("0.5", "+.5", "1e6", "1_000_000", "2}", "+2.}").Replace(cleanYAML),
		"an infinite max":  strings.Replace(cleanYAML, "min: 0", "min: 0\n    max: .inf", 1),
		"Python's JSON":    strings.Replace(cleanJSON, `"min": 0`, `"min": 0, "max": Infinity`, 1),
		"a trailing comma": strings.Replace(cleanJSON, "}\n}", "},\n}", 1),
	}
	for format, clean := range map[string]string{"YAML": cleanYAML, "JSON": cleanJSON} {
		for name, saved := range savings(t, clean) {
			texts[format+" in "+name] = saved
		}
	}
	for name, text := range texts {
		if got, err := (Reader{}).Spec(write(t, "spec", text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	for _, text := range []string{"no", "y", "On", "True", "08:15", "007", "1e3", "1.10", "1_000", ".inf", "0x1F", "2026-05-31", "a<b"} {
		spec, err := (Reader{}).Spec(write(t, "spec", "parameters: [{start: 0, name: "+text+" }]"))
		if err != nil || spec.Parameters[0].Name != text {
			t.Errorf("name %s: got %+v, %v", text, spec.Parameters, err)
		}
		var config struct {
			Command []string `json:"command"`
		}
		if err := Decode(quiet, write(t, "config", "command:\n- "+text), &config); err != nil || !slices.Equal(config.Command, []string{text}) {
			t.Errorf("argument %s: got %q, %v", text, config.Command, err)
		}
	}
}

func TestOptionsBecomePlainJSON(t *testing.T) {
	spec, err := (Reader{}).Spec(write(t, "spec", `options: {a: True, b: no, c: -.5e3, d: "5", e: 007, f: ~, max: .inf, 1: !!str 2, schedule: x.csv}`))
	want := `{"a":true,"b":"no","c":-0.5e3,"d":"5","e":"007","f":null,"max":".inf","1":"2","schedule":"x.csv"}`
	if err != nil || string(spec.Options) != want {
		t.Errorf("got %s, %v", spec.Options, err)
	}
}

func TestAnchorsAndMerges(t *testing.T) {
	spec, err := (Reader{}).Spec(write(t, "spec", `parameters:
  - &first {name: a, start: &one 1, min: -.inf, max: 9}
  - {<<: [{start: 2}, *first], name: b, tolerance: *one}`))
	want := []sastop.Parameter{{Name: "a", Start: 1, Max: new(9.0)}, {Name: "b", Start: 2, Max: new(9.0), Tolerance: 1}}
	if err != nil || !reflect.DeepEqual(spec.Parameters, want) {
		t.Errorf("got %+v, %v", spec.Parameters, err)
	}
}

// bomb names each level ten times in the next, which has the given form.
func bomb(form string) string {
	text := "a0: &a0 {x: y}\n"
	for i := range 12 {
		text += fmt.Sprintf("a%d: &a%[1]d "+form+"\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 10))
	}
	return text
}

func TestSpecErrorsNameThePlace(t *testing.T) {
	for text, want := range map[string]string{
		"# only a comment\n":                                "is empty; a spec names a problem",
		"stop: {tolerence: 1}":                              `stop: unknown key "tolerence"; did you mean "tolerance"?`,
		"parameters: [{start: 0, min: .inf}]":               "parameters[0].min: wanted a finite number",
		"parameters: [{start: .nan}]":                       "parameters[0].start: wanted a finite number",
		"seed: 99999999999999999999":                        "seed: wanted a whole number",
		"seed: 1\nproblem: a\nseed: 2":                      `line 3: key "seed" is given twice, first on line 1`,
		`{"seed": 1, "seed": 2}`:                            `key "seed" is given twice`,
		"seed: 1\n---\nseed: 2":                             "line 2: a second document",
		"stop:\n\trule: none":                               "line 2, column 1: YAML is indented with spaces",
		"{\n\"seed\": 1\n\"problem\": \"a\"}":               "line 3, column 1: not valid JSON",
		"{\n  // note\n  \"seed\": 1}":                      "line 2, column 3: a comment starts with #",
		"seed: 1\nproblem: a: b":                            "not valid YAML: line 2",
		"```yaml\nseed: 1\n```":                             "line 1, column 1: remove the lines of backticks",
		"seed: *nowhere":                                    "unknown anchor",
		"seed: {{ seed }}":                                  "line 1: a key must be plain text",
		"- seed: 1":                                         "wanted an object",
		"stop: {<<: 3}":                                     "line 1: << takes a mapping",
		"options: &a [*a]":                                  "an alias holds itself",
		"options: &a {<<: *a}":                              "an alias holds itself",
		bomb("[%s]"):                                        "aliases expand",
		bomb("{<<: [%s]}"):                                  "aliases expand",
		"problem: airline\noptions: {schedule: ''}":         "options.schedule: is empty",
		"problem: airline\noptions: {schedule: absent.csv}": "absent.csv: ",
	} {
		path := write(t, "spec.yaml", text)
		_, err := (Reader{}).Spec(path)
		wantError(t, err, sastop.ErrSpec, path, want)
	}
}

func FuzzSpec(f *testing.F) {
	for _, text := range []string{cleanYAML, cleanJSON, "a: &a {b: [1, .5]}\nc: {<<: *a}", "? [a]\n: |\n  b"} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		data, err := toJSON(text, specScalar)
		if err != nil {
			return
		}
		if !json.Valid(data) {
			t.Fatalf("%q became %q", text, data)
		}
		var spec sastop.Spec
		if spec.UnmarshalJSON(data) != nil {
			return
		}
		if options := withOption(spec.Options, member{"schedule", []byte("[]")}); !json.Valid(options) {
			t.Errorf("%q got the options %q", text, options)
		}
	})
}
