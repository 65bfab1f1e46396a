package input

import (
	"bytes"
	"fmt"
	"regexp"
)

// YAML can cost far more to read than its size suggests. These limits leave room
// for 10,000 parameters with every key, beside a list of 10,000 flights.
const (
	// maxEntries bounds the parser's tree, which takes some 200 bytes a node.
	maxEntries = 400_000
	// Aliases can make a short file endless, or expand it a billionfold.
	maxDepth         = 100
	maxExpandedNodes = 2 * maxEntries
	maxExpandedBytes = 2 * maxBytes
)

var (
	errEntries   = fmt.Errorf("has more than the limit of %d keys and list items; keep large data in a file that the program reads", maxEntries)
	errExpansion = fmt.Errorf("its aliases expand to more than the limit of %d keys and values, or %d MiB", maxExpandedNodes, maxExpandedBytes>>20)
	// YAML also starts a line after these three characters.
	tagDirective = regexp.MustCompile(`(?:\A|[\n\x{85}\x{2028}\x{2029}])(%TAG)[ \t]`)
)

// checkParsingCost comes before the YAML parser, which cannot be given limits or
// be interrupted. Each entry of a list or a mapping needs an indicator, so their
// count is an upper bound.
func checkParsingCost(text []byte) error {
	entries := 0
	for i, c := range text {
		switch c {
		case ',', ':', '[', '{', '?':
			entries++
		case '-':
			// Before a letter or a digit, it is part of a value.
			if i+1 == len(text) || text[i+1] <= ' ' || text[i+1] > '~' {
				entries++
			}
		}
	}
	if entries > maxEntries {
		return errEntries
	}
	if !bytes.Contains(text, []byte("%TAG")) {
		return nil
	}
	// The parser copies a directive's prefix, however long, into each node that uses it.
	if at := tagDirective.FindSubmatchIndex(text); at != nil {
		return fmt.Errorf("%s: remove the %%TAG directive, since tags have no meaning here", position(text, at[2]))
	}
	return nil
}

// expansion counts the nodes that a conversion visits and their text, whether or
// not they reach its output: a merge can do much work and add nothing.
type expansion struct{ nodes, bytes int }

func (e *expansion) add(nodes, bytes int) error {
	e.nodes, e.bytes = e.nodes+nodes, e.bytes+bytes
	if e.nodes > maxExpandedNodes || e.bytes > maxExpandedBytes {
		return errExpansion
	}
	return nil
}
