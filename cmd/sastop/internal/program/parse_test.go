package program

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func TestPlaceholders(t *testing.T) {
	names := []string{"rate", "n", "queue size"}
	for word, want := range map[string]string{
		"{rate}":                    "0.25",
		"--n={n},{seed}{n}":         "--n=1000000,71000000",
		"{queue size}":              "-3",
		`{"a": {rate}}`:             `{"a": 0.25}`,
		"BEGIN{print {rate}*2}":     "BEGIN{print 0.25*2}",
		"{print}":                   "{print}",
		"{} {print $1} ${rate} {":   "{} {print $1} ${rate} {",
		"print(f'{rates}', {1: 2})": "print(f'{rates}', {1: 2})",
		"{dir}/{id}.in":             "/a b/token.in",
		"{idx}{dim}":                "{idx}{dim}",
		"out_{i}.csv":               "out_{i}.csv",
	} {
		a, err := newInvocation([]string{"{rate}", word}, nil, names)
		if err != nil {
			t.Fatalf("%s: %v", word, err)
		}
		if got, err := a.command(values{[]float64{0.25, 1e6, -3}, 7, "token", "/a b", 0}); err != nil || !slices.Equal(got, []string{"{rate}", want}) || a.perMeasurement() != (want != word) {
			t.Errorf("%s: got %q, vary = %v", word, got, a.perMeasurement())
		}
	}
}

func TestAParameterWinsOverIDDirAndSlot(t *testing.T) {
	a, err := newInvocation([]string{"sim", "{id},{dir},{slot}"}, nil, []string{"dir", "id", "slot"})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := a.command(values{[]float64{1, 2, 3}, 7, "token", "/a", 0}); err != nil || got[1] != "2,1,3" || a.usesFolder() {
		t.Errorf("got %q, usesFolder = %v", got, a.usesFolder())
	}
}

func TestNearMissesAreRefused(t *testing.T) {
	for word, want := range map[string]string{
		"{rte}": "{rate}", "--r={Rate}": "{rate}", "{raet}": "{rate}", "{ rate }": "{rate}", "{sed}": "{seed}", "{mean-time}": "{mean_time}",
	} {
		if _, err := newInvocation([]string{"sim", word}, nil, []string{"rate", "mean_time"}); err == nil || !strings.Contains(err.Error(), "did you mean "+want) {
			t.Errorf("%s: got %v", word, err)
		}
	}
	if _, err := newInvocation([]string{"sim", "{seed}"}, nil, []string{"seed"}); err == nil {
		t.Error("an ambiguous {seed} was accepted")
	}
}

func FuzzArguments(f *testing.F) {
	f.Add("--rate={rate}{seed}", "rate")
	f.Add("{a b} ${x} {{x}}", "a b")
	f.Fuzz(func(t *testing.T, word, name string) {
		a, err := newInvocation([]string{word, word}, nil, []string{name})
		if err != nil {
			return
		}
		got, err := a.command(values{[]float64{1.25}, 77, "token", "/a", 0})
		if err != nil || a.used[slotSource] || len(a.fields) > 0 { // TestFormats has those
			return
		}
		if len(got) != 2 || got[0] != word || a.perMeasurement() == (got[1] == word) {
			t.Fatalf("got %q, vary = %v", got, a.perMeasurement())
		}
		want := strings.NewReplacer("{seed}", "77", "{"+name+"}", "1.25", "{id}", "token", "{dir}", "/a").Replace(word)
		if name != "" && !strings.ContainsAny(name, "{}") && !strings.Contains(word, "$") && got[1] != want {
			t.Fatalf("got %q, want %q", got[1], want)
		}
	})
}

func readLines(source io.Reader) (all []string, err error) {
	for l := (lines{source: source}); ; {
		switch line, err := l.next(); err {
		case nil:
			all = append(all, string(line))
		case iotest.ErrTimeout:
		default:
			return all, err
		}
	}
}

func TestLineLimit(t *testing.T) {
	longest := strings.Repeat("x", maxLine)
	if got, err := readLines(strings.NewReader("a\n" + longest + "\nb")); err != io.EOF || !slices.Equal(got, []string{"a", longest, "b"}) {
		t.Errorf("got %d lines, %v", len(got), err)
	}
	if _, err := readLines(strings.NewReader("a\n" + longest + "x\n")); err != errLongLine {
		t.Errorf("got %v", err)
	}
}

func FuzzLines(f *testing.F) {
	f.Add("one\r\ntwo\rthree\n\nfour")
	f.Fuzz(func(t *testing.T, text string) {
		text = text[:min(len(text), maxLine)]
		want := strings.Split(strings.ReplaceAll(text, "\r", "\n"), "\n")
		if want[len(want)-1] == "" {
			want = want[:len(want)-1]
		}
		for _, split := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.DataErrReader} {
			if got, err := readLines(iotest.TimeoutReader(split(strings.NewReader(text)))); err != io.EOF || !slices.Equal(got, want) {
				t.Fatalf("got %q, %v; want %q", got, err, want)
			}
		}
	})
}
