package program

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func findExecutable(name string) (string, error) {
	path, err := exec.LookPath(name)
	if err == nil {
		return filepath.Abs(path)
	}
	info, statErr := os.Stat(name)
	advice := "check its name and PATH"
	switch {
	case statErr == nil && info.IsDir():
		advice = "it is a folder"
	case errors.Is(err, fs.ErrPermission):
		advice = "make it executable with chmod +x, or put its interpreter before it"
	case statErr == nil:
		advice = "write ./ or its interpreter before a file in this folder"
	case strings.Contains(name, " "):
		advice = "there is no shell, so give each argument apart, without quotes around the whole"
	}
	return "", fmt.Errorf("cannot run the program %q: %w; %s", name, errors.Unwrap(err), advice)
}
