package program

import (
	"fmt"
	"strings"
)

// invocation is a command and its templates, with one spec's placeholders found.
// The command's first word never has any.
type invocation struct {
	placeholders
	words []pattern
	files []inputFile

	dirInArguments bool
	note           string   // for errors: braces that may have been meant as a placeholder
	doubts         []string // for a warning
}

type inputFile struct {
	template
	pattern pattern
}

func newInvocation(command []string, templates []template, names []string) (*invocation, error) {
	in := &invocation{placeholders: newPlaceholders(names), words: []pattern{{{command[0], noSlot}}}}
	for _, word := range command[1:] {
		if err := in.addArgument(word); err != nil {
			return nil, err
		}
	}
	in.dirInArguments = in.used[dirSlot]
	strangers := make([][]string, len(templates))
	for i, t := range templates {
		file := inputFile{template: t}
		var err error
		if file.pattern, strangers[i], err = in.parse(t.Text); err != nil {
			return nil, fmt.Errorf("the template %s: %w", t.path, err)
		}
		in.files = append(in.files, file)
	}
	for i, t := range templates {
		if err := in.checkTemplate(t, strangers[i]); err != nil {
			return nil, err
		}
	}
	return in, nil
}

// addArgument refuses a near miss in a plain argument. In a one-liner it may be
// the language's own syntax, so it is only mentioned if the program fails.
func (in *invocation) addArgument(word string) error {
	p, strangers, err := in.parse(word)
	if err != nil {
		return fmt.Errorf("the program's argument %.80q: %w", word, err)
	}
	in.words = append(in.words, p)
	for _, name := range strangers {
		meant := printable(in.meant(name))
		isCode := strings.ContainsAny(strings.ReplaceAll(word, "{"+name+"}", ""), " \t\n;()'\"")
		switch {
		case meant != "" && !isCode:
			return fmt.Errorf("the program's argument %.80q holds {%s}, which is not a parameter; did you mean {%s}?", word, name, meant)
		case meant != "":
			in.note = fmt.Sprintf("\n{%s} in its arguments is not a parameter, and was passed as it is; did you mean {%s}?", name, meant)
		case in.note == "":
			in.note = fmt.Sprintf("\n{%s} in its arguments is not a parameter, and was passed as it is.", name)
		}
	}
	return nil
}

// checkTemplate refuses a near miss of a name that is used nowhere. Otherwise the
// braces may belong to the file's own format.
func (in *invocation) checkTemplate(t template, strangers []string) error {
	const checked = 100 // a file with more has braces of its own
	for _, name := range strangers[:min(len(strangers), checked)] {
		meant := in.meant(name)
		doubt := fmt.Sprintf("the template %s holds {%s} on line %d, which is not a parameter", t.path, name, t.lineOf("{"+name+"}"))
		switch {
		case meant != "" && !in.used[in.slots[meant]]:
			return fmt.Errorf("%s; did you mean {%s}?", doubt, printable(meant))
		case meant != "":
			in.doubts = append(in.doubts, fmt.Sprintf("%s and is written as it is; did you mean {%s}?", doubt, meant))
		case in.note == "":
			in.note = fmt.Sprintf("\n{%s} in the template %s is not a parameter, and was written as it is.", name, t.path)
		}
	}
	return nil
}

// perMeasurement reports whether each measurement needs a process of its own.
func (in *invocation) perMeasurement() bool { return len(in.used) > 0 || len(in.files) > 0 }

func (in *invocation) usesFolder() bool { return in.dirInArguments || len(in.files) > 0 }

// startsInFolder holds where the program has no other way to find its files.
func (in *invocation) startsInFolder() bool { return len(in.files) > 0 && !in.dirInArguments }

func (in *invocation) command(v values) []string {
	command := make([]string, len(in.words))
	for i, word := range in.words {
		command[i] = string(word.fill(v))
	}
	return command
}

func (in *invocation) writeFiles(v values) error {
	for _, file := range in.files {
		if err := file.write(v.dir, file.pattern.fill(v)); err != nil {
			return fmt.Errorf("cannot write the template %s: %w", file.path, err)
		}
	}
	return nil
}
