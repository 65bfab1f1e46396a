package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/sastop/sastop/internal/strict"
	"github.com/sastop/sastop/sastop"
)

// Decode reads a YAML or JSON file into a struct, as strict.Decode does. Errors
// wrap sastop.ErrSpec, since they too are bad input.
func Decode[T any](r Reader, path string, into *T) error {
	data, err := r.json(path, literal)
	if err == nil {
		err = strict.Decode(data, "", into)
	}
	if err != nil {
		return fileError{path, err, sastop.ErrSpec}
	}
	return nil
}

func (r Reader) json(path string, plain plainReader) ([]byte, error) {
	text, err := r.text(path, maxBytes)
	if err != nil {
		return nil, err
	}
	return toJSON(text, plain)
}

// toJSON converts YAML. JSON goes around the YAML parser, which refuses some of it.
func toJSON(text []byte, plain plainReader) ([]byte, error) {
	var compact bytes.Buffer
	if json.Compact(&compact, text) == nil {
		return compact.Bytes(), nil
	}
	if err := checkParsingCost(text); err != nil {
		return nil, err
	}
	if bytes.ContainsRune(text, '\u00a0') {
		text = lineStart.ReplaceAllFunc(text, func(start []byte) []byte {
			return bytes.ReplaceAll(start, []byte("\u00a0"), []byte(" "))
		})
	}
	if at := slashComment.FindIndex(text); at != nil {
		return nil, fmt.Errorf("%s: a comment starts with #, not with a slash", position(text, at[1]-2))
	}
	root, err := onlyDocument(text)
	if err != nil {
		return nil, err
	}
	c := converter{plain: plain}
	err = c.value(root, nil)
	return c.out, err
}

var (
	// lineStart is where no-break spaces, pasted from a web page, would change the structure.
	lineStart = regexp.MustCompile(`(?m)^[ \x{a0}-]*(?:\w+:\x{a0}+)?`)
	// slashComment finds a comment on a line of its own in what starts as JSON.
	slashComment = regexp.MustCompile(`\A\s*(?:\{(?s:.*?\n)??[ \t]*)?/[/*]`)
	tabIndent    = regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`)
	looksJSON    = regexp.MustCompile(`\A\s*\{\s*"`)
)

func onlyDocument(text []byte) (root *yaml.Node, err error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, errEmpty
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(text, err)
		case len(document.Content) == 0 || document.Content[0].ShortTag() == "!!null":
		case root != nil:
			return nil, fmt.Errorf("line %d: a second document starts here; keep one in each file", document.Line)
		default:
			root = document.Content[0]
		}
	}
}

// syntaxError prefers an explanation that is more exact than the YAML parser's.
func syntaxError(text []byte, yamlErr error) error {
	if looksJSON.Match(text) {
		if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); ok {
			return fmt.Errorf("%s: not valid JSON: %w", position(text, max(int(syntax.Offset)-1, 0)), syntax)
		}
	}
	if at := bytes.Index(text, []byte("```")); at >= 0 {
		return fmt.Errorf("%s: remove the lines of backticks, which are Markdown", position(text, at))
	}
	if at := tabIndent.FindIndex(text); at != nil {
		return fmt.Errorf("%s: YAML is indented with spaces, and this line has a tab", position(text, at[0]))
	}
	return fmt.Errorf("not valid YAML: %.200s", strings.TrimPrefix(yamlErr.Error(), "yaml: "))
}
