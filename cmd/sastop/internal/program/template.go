package program

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/sastop/sastop/cmd/sastop/internal/input"
)

// template is a file that each measurement gets a copy of, under the same name.
type template struct {
	input.Template
	path string // for messages
}

func readTemplates(paths []string) ([]template, error) {
	templates, byName := make([]template, len(paths)), map[string]string{}
	for i, path := range paths {
		source, err := input.ReadTemplate(path)
		if err != nil {
			return nil, fmt.Errorf("the template %w", err)
		}
		// Some file systems do not tell letter cases apart.
		name := strings.ToLower(filepath.Base(path))
		if other, taken := byName[name]; taken {
			return nil, fmt.Errorf("the templates %s and %s would be written to the same file; rename one", other, path)
		}
		templates[i], byName[name] = template{source, printable(path)}, path
	}
	return templates, nil
}

func (t template) write(dir string, text []byte) error {
	data, err := t.Encode(text)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, t.Name), data, t.Mode|0o600)
}

func (t template) lineOf(text string) int {
	before, _, _ := strings.Cut(t.Text, text)
	return strings.Count(before, "\n") + 1
}
