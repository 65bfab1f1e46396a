package program

import (
	"fmt"
	"slices"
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
	verbless       []verbless
}

// verbless is a stranger such as {k:10.3}: a format without its verb, or else the text's own syntax.
type verbless struct {
	stranger, place string
	plain           bool // it is in an argument that is no code
}

type inputFile struct {
	template
	pattern pattern
}

func newInvocation(command []string, templates []template, names []string) (*invocation, error) {
	in := &invocation{placeholders: newPlaceholders(names), words: []pattern{{{text: command[0], source: noSource}}}}
	for _, word := range command[1:] {
		if err := in.addArgument(word); err != nil {
			return nil, err
		}
	}
	in.dirInArguments = in.used[dirSource]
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
	in.doubtSlot(slices.Concat(strangers...))
	return in, in.checkVerbless()
}

// doubtSlot warns of a stranger such as {SLOT}. It is not refused, since earlier releases had no slots and passed it on.
func (in *invocation) doubtSlot(strangers []string) {
	for _, stranger := range strangers {
		name := strings.ToLower(strings.TrimSpace(withoutFormat(stranger)))
		if strings.HasPrefix(name, "sl") && isNearMiss(name, "slot") || name == strings.ToLower(slotVariable) {
			in.doubts = append(in.doubts, fmt.Sprintf("{%s} is no placeholder, and is passed on as it is; did you mean {slot}?", printable(stranger)))
		}
	}
}

// checkVerbless refuses one that stands in the way of the program ever getting that parameter.
func (in *invocation) checkVerbless() error {
	for _, v := range in.verbless {
		name, format := cutFormat(v.stranger)
		doubt := fmt.Sprintf("%s holds {%s}, whose format cannot be read", v.place, printable(v.stranger))
		if !in.used[in.sources[name]] && (in.perMeasurement() || v.plain && strings.Contains(format, ".")) {
			return fmt.Errorf("%s: %s", doubt, formatAdvice)
		}
		in.doubts = append(in.doubts, fmt.Sprintf("%s, so it is left as it is. For a placeholder, %s.", doubt, formatAdvice))
	}
	return nil
}

// addArgument refuses a near miss in a plain argument. In a one-liner it may be
// the language's own syntax, so it is only mentioned if the program fails.
func (in *invocation) addArgument(word string) error {
	p, strangers, err := in.parse(word)
	if err != nil {
		return fmt.Errorf("the program's argument %.80q: %w", word, err)
	}
	in.words = append(in.words, p)
	in.doubtSlot(strangers)
	for _, name := range strangers {
		meant := printable(in.meant(name))
		isCode := strings.ContainsAny(strings.ReplaceAll(word, "{"+name+"}", ""), " \t\n;()'\"")
		switch {
		case in.lacksVerb(name):
			in.verbless = append(in.verbless, verbless{name, fmt.Sprintf("the program's argument %.80q", word), !isCode})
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
		line := t.lineOf("{" + name + "}")
		doubt := fmt.Sprintf("the template %s holds {%s} on line %d, which is not a parameter", t.path, name, line)
		switch {
		case in.lacksVerb(name):
			in.verbless = append(in.verbless, verbless{stranger: name, place: fmt.Sprintf("line %d of the template %s", line, t.path)})
		case meant != "" && !in.used[in.sources[meant]]:
			return fmt.Errorf("%s; did you mean {%s}?", doubt, printable(meant))
		case meant != "":
			in.doubts = append(in.doubts, fmt.Sprintf("%s and is written as it is; did you mean {%s}?", doubt, meant))
		case in.note == "":
			in.note = fmt.Sprintf("\n{%s} in the template %s is not a parameter, and was written as it is.", name, t.path)
		}
	}
	return nil
}

// perMeasurement reports whether each measurement needs a process of its own. A slot
// alone does not ask for that, since a long-lived process keeps its own.
func (in *invocation) perMeasurement() bool {
	return len(in.files) > 0 || len(in.used) > 1 || len(in.used) == 1 && !in.used[slotSource]
}

func (in *invocation) usesFolder() bool { return in.dirInArguments || len(in.files) > 0 }

// startsInFolder holds where the program has no other way to find its files.
func (in *invocation) startsInFolder() bool { return len(in.files) > 0 && !in.dirInArguments }

func (in *invocation) command(v values) ([]string, error) {
	command := make([]string, len(in.words))
	for i, word := range in.words {
		text, err := word.fill(v)
		if err != nil {
			return nil, fmt.Errorf("in its argument %d, %w", i, err)
		}
		command[i] = string(text)
	}
	return command, nil
}

func (in *invocation) writeFiles(v values) error {
	for _, file := range in.files {
		text, err := file.pattern.fill(v)
		if err != nil {
			return fmt.Errorf("in the template %s, %w", file.path, err)
		}
		if err := file.write(v.dir, text); err != nil {
			return fmt.Errorf("cannot write the template %s: %w", file.path, err)
		}
	}
	return nil
}
