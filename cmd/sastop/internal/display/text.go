// Package display writes runs and studies as text for people: a progress meter,
// results, summaries and lists. Users' text is made safe for a terminal on the way.
package display

import (
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"

	"github.com/rivo/uniseg"
	"golang.org/x/term"
)

const (
	defaultWidth = 80
	nameWidth    = 40 // a longer name loses its middle
)

// Clean makes text safe to print on one line. Control characters, and those
// that reorder text, are spelled out as Go would quote them.
func Clean(text string) string {
	return escape(text, "")
}

// CleanLines is Clean for text of several lines, such as an error with a
// program's output. It keeps newlines and tabs.
func CleanLines(text string) string {
	return escape(strings.ReplaceAll(text, "\r\n", "\n"), "\n\t")
}

func escape(text, keep string) string {
	var b strings.Builder
	for _, r := range text { // invalid UTF-8 arrives as U+FFFD
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) && !strings.ContainsRune(keep, r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// cells is the number of terminal columns that text takes.
func cells(text string) int {
	return uniseg.StringWidth(text)
}

func spaces(n int) string {
	return strings.Repeat(" ", max(n, 0))
}

// head is the longest start of text that fits the width.
func head(text string, width int) string {
	for g := uniseg.NewGraphemes(text); g.Next(); {
		if width -= g.Width(); width < 0 {
			from, _ := g.Positions()
			return text[:from]
		}
	}
	return text
}

// shortName cleans a name and cuts a long one in the middle, because generated
// names tend to differ at the end.
func shortName(name string) string {
	name = Clean(name)
	if cells(name) <= nameWidth {
		return name
	}
	tail := uniseg.ReverseString(head(uniseg.ReverseString(name), nameWidth/2-1))
	return head(name, nameWidth/2) + "…" + tail
}

// terminalWidth reports whether w is a terminal that can redraw a line, and its width.
func terminalWidth(w io.Writer) (width int, ok bool) {
	f, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) || os.Getenv("TERM") == "dumb" {
		return defaultWidth, false
	}
	if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > 0 {
		return width, true
	}
	return defaultWidth, true
}

// prose breaks sentences between words if w is a terminal, which would break them
// anywhere. In a file each stays on one line, to be searched for.
func prose(w io.Writer, sentences ...string) (lines []string) {
	width, terminal := terminalWidth(w)
	if !terminal {
		return sentences
	}
	for _, sentence := range sentences {
		lines = append(lines, wrap(sentence, width)...)
	}
	return lines
}

// wrap keeps the text's indent on every line. A word that is too long stays whole.
func wrap(text string, width int) (lines []string) {
	indent := spaces(len(text) - len(strings.TrimLeft(text, " ")))
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && cells(lines[last])+1+cells(word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, indent+word)
		}
	}
	return lines
}

// writeBlocks writes the blocks that have lines, with an empty line between them.
func writeBlocks(w io.Writer, blocks ...[]string) error {
	var texts []string
	for _, lines := range blocks {
		if len(lines) > 0 {
			texts = append(texts, strings.Join(lines, "\n")+"\n")
		}
	}
	_, err := io.WriteString(w, strings.Join(texts, "\n"))
	return err
}
