package input

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// decodeText turns text in any of the usual encodings into UTF-8 with LF line
// ends, and refuses what is not text. It warns where it had to guess.
func decodeText(data []byte) (text []byte, warning string, err error) {
	if err := knownBinary(data); err != nil {
		return nil, "", err
	}
	if wide := wideEncoding(data); wide != nil {
		if data, err = decodeWide(wide, data); err != nil {
			return nil, "", err
		}
	}
	for _, swap := range [][2]string{
		{"\ufeff", ""}, // files that were joined have a byte-order mark each
		{"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"},
	} {
		data = bytes.ReplaceAll(data, []byte(swap[0]), []byte(swap[1]))
	}
	text, guessed := fromWindows1252(bytes.TrimRight(data, "\x1a")) // Windows' copy ends a file with Ctrl-Z
	if i := bytes.IndexFunc(text, func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' }); i >= 0 {
		return nil, "", fmt.Errorf("%s: holds the control character %#02x, so it is not plain text; save it as UTF-8 text", position(text, i), text[i])
	}
	if guessed >= 0 {
		warning = fmt.Sprintf("is not UTF-8, so it was read as Windows-1252, which gives %.40q at %s. If that is garbled, save the file as UTF-8.",
			wordAt(text, guessed), position(text, guessed))
	}
	return text, warning, nil
}

func decodeWide(wide encoding.Encoding, data []byte) ([]byte, error) {
	text, err := wide.NewDecoder().Bytes(data)
	if err != nil || bytes.ContainsRune(text, utf8.RuneError) {
		return nil, errors.New("starts as UTF-16 or UTF-32 but is cut short or damaged; save it as UTF-8")
	}
	return text, nil
}

func knownBinary(data []byte) error {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return errors.New("is a workbook, a document or a zip archive; save it as plain text (CSV for a schedule)")
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		return errors.New("is compressed; unpack it with gunzip")
	case bytes.HasPrefix(data, []byte(`{\rtf`)):
		return errors.New("is rich text; save it as plain text")
	}
	return nil
}

// wideEncoding recognises UTF-32 by its byte-order mark, and UTF-16 by that or
// by the zero byte beside every ASCII character. It returns nil for the rest.
// The mark stays in the decoded text.
func wideEncoding(data []byte) encoding.Encoding {
	var zeros [2]int
	head := data[:min(len(data), 4096)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	mostly := func(side int) bool { return zeros[side] > len(head)/8 && zeros[side] > 8*zeros[1-side] }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), !starts("\xfe\xff") && mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// fromWindows1252 reads each byte that is not UTF-8 as Windows-1252, and returns
// the offset of the first, or -1. Keys and numbers are ASCII, so another code
// page garbles only names.
func fromWindows1252(data []byte) (text []byte, first int) {
	if utf8.Valid(data) {
		return data, -1
	}
	text, first = make([]byte, 0, len(data)), -1
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			if r = charmap.Windows1252.DecodeByte(data[0]); first < 0 {
				first = len(text)
			}
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text, first
}

// wordAt returns the word that holds a byte.
func wordAt(text []byte, offset int) []byte {
	const separators = " \t\n,;|:\"'{}[]"
	word := text[bytes.LastIndexAny(text[:offset], separators)+1:]
	if end := bytes.IndexAny(word, separators); end >= 0 {
		return word[:end]
	}
	return word
}

// position names the line and column of a byte.
func position(text []byte, offset int) string {
	before := text[:offset]
	line := before[bytes.LastIndexByte(before, '\n')+1:]
	return fmt.Sprintf("line %d, column %d", bytes.Count(before, []byte("\n"))+1, utf8.RuneCount(line)+1)
}
