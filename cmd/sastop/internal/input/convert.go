package input

import (
	"encoding/json"
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"
)

// plainReader turns a scalar without quotes into JSON. It is given the keys
// that lead to the scalar.
type plainReader func(text string, keys []string) []byte

// literal keeps as text whatever JSON would not read as it stands, so that no,
// 08:15 and 007 stay what they are. strict.Decode reads a number or a truth
// value out of text where it wants one.
func literal(text string, _ []string) []byte {
	if json.Valid([]byte(text)) {
		return []byte(text)
	}
	return quote(text)
}

func quote(text string) []byte {
	quoted, _ := json.Marshal(text) // a string cannot fail
	return quoted
}

// converter writes a YAML tree as JSON.
type converter struct {
	plain plainReader
	out   []byte
	depth int
	cost  expansion
}

func (c *converter) enter(n *yaml.Node) error {
	if c.depth++; c.depth > maxDepth {
		return fmt.Errorf("line %d: nested more than %d deep, or an alias holds itself", n.Line, maxDepth)
	}
	return c.cost.add(1, len(resolve(n).Value))
}

func (c *converter) leave() { c.depth-- }

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func (c *converter) value(n *yaml.Node, keys []string) error {
	defer c.leave()
	if err := c.enter(n); err != nil {
		return err
	}
	switch n = resolve(n); {
	case n.Kind == yaml.MappingNode:
		return c.object(n, keys)
	case n.Kind == yaml.SequenceNode:
		return c.list(n, keys)
	case n.ShortTag() == "!!null":
		c.out = append(c.out, "null"...)
	case n.Style != 0 && n.ShortTag() == "!!str":
		c.out = append(c.out, quote(n.Value)...)
	default:
		c.out = append(c.out, c.plain(n.Value, keys)...)
	}
	return nil
}

func (c *converter) list(n *yaml.Node, keys []string) error {
	c.out = append(c.out, '[')
	for i, item := range n.Content {
		if i > 0 {
			c.out = append(c.out, ',')
		}
		if err := c.value(item, keys); err != nil {
			return err
		}
	}
	c.out = append(c.out, ']')
	return nil
}

func (c *converter) object(n *yaml.Node, keys []string) error {
	entries, err := c.entries(n)
	if err != nil {
		return err
	}
	c.out = append(c.out, '{')
	for i, e := range entries {
		if i > 0 {
			c.out = append(c.out, ',')
		}
		c.out = append(append(c.out, quote(e.key)...), ':')
		if err := c.value(e.value, append(keys, e.key)); err != nil {
			return err
		}
	}
	c.out = append(c.out, '}')
	return nil
}

type entry struct {
	key   string
	value *yaml.Node
}

// entries lists a mapping's own keys, and then the others that << merges in.
func (c *converter) entries(n *yaml.Node) (entries []entry, err error) {
	lines := map[string]int{}
	var sources []*yaml.Node
	for pair := range slices.Chunk(n.Content, 2) {
		key, value, line := resolve(pair[0]), pair[1], pair[0].Line
		if err := c.cost.add(1, len(key.Value)); err != nil {
			return nil, err
		}
		switch first, repeated := lines[key.Value]; {
		case key.Kind != yaml.ScalarNode:
			return nil, fmt.Errorf("line %d: a key must be plain text; put quotes around a value that starts with { or [", line)
		case key.ShortTag() == "!!merge" && resolve(value).Kind == yaml.SequenceNode:
			if err := c.cost.add(len(resolve(value).Content), 0); err != nil {
				return nil, err
			}
			sources = append(sources, resolve(value).Content...)
		case key.ShortTag() == "!!merge":
			sources = append(sources, value)
		case repeated:
			return nil, fmt.Errorf("line %d: key %.60q is given twice, first on line %d", line, key.Value, first)
		default:
			lines[key.Value], entries = line, append(entries, entry{key.Value, value})
		}
	}
	for _, source := range sources {
		more, err := c.merge(source)
		if err != nil {
			return nil, err
		}
		for _, e := range more {
			if err := c.cost.add(1, len(e.key)); err != nil {
				return nil, err
			}
			if _, given := lines[e.key]; !given {
				lines[e.key], entries = source.Line, append(entries, e)
			}
		}
	}
	return entries, nil
}

func (c *converter) merge(source *yaml.Node) ([]entry, error) {
	defer c.leave()
	if err := c.enter(source); err != nil {
		return nil, err
	}
	if resolve(source).Kind != yaml.MappingNode {
		return nil, fmt.Errorf("line %d: << takes a mapping, or a list of them", source.Line)
	}
	return c.entries(resolve(source))
}
