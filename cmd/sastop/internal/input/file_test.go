package input

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sastop/sastop/sastop"
)

var quiet Reader

func ignore(string) {}

// listening returns a Reader, and the warnings that it has given so far.
func listening() (Reader, *strings.Builder) {
	var warnings strings.Builder
	return Reader{Warn: func(warning string) { warnings.WriteString(warning + "\n") }}, &warnings
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// savings returns text as different programs would save it.
func savings(t *testing.T, text string) map[string]string {
	saved := map[string]string{"Ctrl-Z": text + "\x1a", "two marks": "\ufeff\ufeff" + text}
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":              unicode.UTF8,
		"UTF-8 with mark":    unicode.UTF8BOM,
		"UTF-16LE with mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE with mark": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"Windows-1252":       charmap.Windows1252,
	} {
		for ending, newline := range map[string]string{"LF": "\n", "CRLF": "\r\n", "CR": "\r"} {
			encoded, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", newline))
			if err != nil {
				t.Fatal(err)
			}
			saved[name+", "+ending] = encoded
		}
	}
	return saved
}

func wantError(t *testing.T, err, kind error, path, want string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error that starts with the file and says %s", err, want)
	}
}

func TestCheckpointSurvivesAShell(t *testing.T) {
	const text = `{"name":"coût €"}`
	for name, saved := range savings(t, text+"\n") {
		if got, err := Checkpoint(write(t, "c.json", saved)); err != nil || string(got) != text {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestACodePageGetsAWarning(t *testing.T) {
	for name, e := range map[string]encoding.Encoding{
		"Москва": charmap.Windows1251, "Казань": charmap.KOI8R, "Αθήνα": charmap.Windows1253, "Zürich": charmap.Windows1252,
		"東京": japanese.ShiftJIS, "北京": simplifiedchinese.GBK, "서울": korean.EUCKR,
	} {
		saved, err := e.NewEncoder().String(name)
		if err != nil {
			t.Fatal(err)
		}
		for spelt, want := range map[string]bool{saved: true, name: false} {
			r, warnings := listening()
			var config struct {
				Name string `json:"name"`
			}
			_, specErr := r.Spec(write(t, "spec", "seed: 1\r\nparameters: [{start: 0, name: '"+spelt+"'}]"))
			_, scheduleErr := r.schedule(write(t, "csv", headings+"A,"+spelt+",Y,8:00,60"))
			if err := errors.Join(specErr, scheduleErr, Decode(r, write(t, "config", "\nname: "+spelt), &config)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
			warning := fmt.Sprintf("is not UTF-8, so it was read as Windows-1252, which gives %q at line 2,", config.Name)
			if got := warnings.String(); want && strings.Count(got, warning) != 3 || !want && got != "" {
				t.Errorf("%q: got the warnings\n%s", spelt, got)
			}
		}
	}
}

func TestFilesThatAreNotText(t *testing.T) {
	paths := map[string]string{
		t.TempDir():                                              "is a folder",
		write(t, "empty", ""):                                    "is empty",
		write(t, "blank", "\ufeff \r\n"):                         "is empty",
		write(t, "a.xlsx", "PK\x03\x04\x00"):                     "is a workbook",
		write(t, "a.gz", "\x1f\x8b\x08"):                         "is compressed",
		write(t, "a.rtf", `{\rtf1 a: b}`):                        "is rich text",
		write(t, "cut", "\xff\xfea\x00b"):                        "cut short",
		write(t, "zeros", "a: b\nc\x00\x00\x00\x00"):             "line 2, column 2: holds the control character 0x00",
		write(t, "big", strings.Repeat("#", maxScheduleBytes+1)): "larger than the limit",
	}
	if runtime.GOOS != "windows" {
		paths["/dev/zero"] = "larger than the limit"
		paths[filepath.Join(t.TempDir(), "absent")] = "no such file"
	}
	for path, want := range paths {
		_, err := (Reader{}).Spec(path)
		wantError(t, err, sastop.ErrSpec, path, want)
		_, err = quiet.schedule(path)
		wantError(t, err, sastop.ErrSpec, path, want)
		_, err = Checkpoint(path)
		wantError(t, err, sastop.ErrCheckpoint, path, want)
		wantError(t, Decode(quiet, path, &struct{}{}), sastop.ErrSpec, path, want)
	}
}

func TestStandardInput(t *testing.T) {
	file, err := os.Open(write(t, "in", "seed: 7"))
	if err != nil {
		t.Fatal(err)
	}
	usual := os.Stdin
	os.Stdin = file
	t.Cleanup(func() { os.Stdin, _ = usual, file.Close() })
	if spec, err := (Reader{}).Spec("-"); err != nil || spec.Seed != 7 {
		t.Errorf("got %+v, %v", spec, err)
	}
	_, err = (Reader{}).Spec("-")
	wantError(t, err, sastop.ErrSpec, "standard input", "is empty")
}

func FuzzDecodeText(f *testing.F) {
	for _, text := range []string{"a: é\r\n", "\xff\xfea\x00", "\x00a\x00b", "caf\xe9"} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, _, err := decodeText(data); err == nil && (!utf8.Valid(text) || strings.ContainsAny(string(text), "\r\x00")) {
			t.Errorf("%q was read as %q", data, text)
		}
	})
}
