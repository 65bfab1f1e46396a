package input

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"github.com/sastop/sastop/sastop"
)

// Template is another program's input file. Only that program knows which
// encoding and line ends it needs, so they are kept.
type Template struct {
	Name string // without its folder
	Mode fs.FileMode
	// Text is the file as UTF-8, with any byte-order mark.
	Text     string
	encoding encoding.Encoding
}

// ReadTemplate reads a template. Errors wrap sastop.ErrSpec.
func ReadTemplate(path string) (Template, error) {
	t, err := readTemplate(path)
	if err != nil {
		return Template{}, fileError{path, err, sastop.ErrSpec}
	}
	return t, nil
}

func readTemplate(path string) (Template, error) {
	if path == "-" {
		return Template{}, errors.New("has no name to be written under; name a file")
	}
	data, err := read(path, maxTemplateBytes)
	if err != nil {
		return Template{}, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return Template{}, err
	}
	t := Template{Name: filepath.Base(path), Mode: info.Mode().Perm(), Text: string(data), encoding: encoding.Nop}
	if wide := wideEncoding(data); wide != nil {
		if text, err := decodeWide(wide, data); err == nil {
			t.Text, t.encoding = string(text), wide
			return t, nil
		}
	}
	if !utf8.Valid(data) {
		// Latin-1 gives every byte a character, so any code page survives it.
		t.encoding = charmap.ISO8859_1
		t.Text, err = t.encoding.NewDecoder().String(t.Text)
	}
	return t, err
}

// Encode returns text, which is Text with some changes, in the file's own encoding.
func (t Template) Encode(text []byte) ([]byte, error) { return t.encoding.NewEncoder().Bytes(text) }
