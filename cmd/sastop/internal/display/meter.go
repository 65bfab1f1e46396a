package display

import (
	"bytes"
	"io"
	"sync"
	"time"

	"github.com/sastop/sastop/sastop"
)

const (
	redrawEvery = 100 * time.Millisecond
	// A pipe gets its first line after firstLine. Later lines are a thirtieth
	// of the meter's age apart, within these limits: about 200 on the first day.
	firstLine  = 2 * time.Second
	minBetween = 10 * time.Second
	maxBetween = time.Hour
	// maxPending is the most of an unfinished log line that is held back.
	maxPending = 64 << 10
)

// Meter shows progress: in a terminal as one line that is redrawn, elsewhere as
// a plain line now and then. It draws only when it is told of progress.
//
// A Meter is also the io.Writer for whatever else goes to the same place, such
// as logs. It is safe for concurrent use.
type Meter struct {
	w     io.Writer
	width func() (width int, terminal bool)
	now   func() time.Time

	mu      sync.Mutex
	start   time.Time
	due     time.Time // of the next drawing
	paused  bool
	last    *line  // the latest line, in a terminal
	drawn   int    // columns that it takes on the screen
	pending []byte // a log line's start
	// A study that is rejoined has trials done already, which say nothing of its speed.
	studyStart time.Time
	studyBase  int
}

// NewMeter returns a meter that writes to w, usually os.Stderr.
func NewMeter(w io.Writer) *Meter {
	return newMeter(w, func() (int, bool) { return terminalWidth(w) }, time.Now)
}

func newMeter(w io.Writer, width func() (int, bool), now func() time.Time) *Meter {
	m := &Meter{w: w, width: width, now: now, start: now()}
	if _, terminal := width(); !terminal {
		m.due = m.start.Add(firstLine)
	}
	return m
}

// Run shows a run's progress. It may be called as often as there is news.
func (m *Meter) Run(p sastop.Progress, paused bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.show(runLine(p, paused))
}

// Study shows that done of a study's total trials have ended.
func (m *Meter) Study(done, total int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.studyStart.IsZero() {
		m.studyStart, m.studyBase = m.now(), done
	}
	m.show(studyLine(done, total, done-m.studyBase, m.now().Sub(m.studyStart)))
}

func (m *Meter) show(l line) {
	now, toggled := m.now(), l.paused != m.paused
	if now.Before(m.due) && !toggled {
		return
	}
	m.paused = l.paused
	if _, terminal := m.width(); terminal {
		m.last, m.due = &l, now.Add(redrawEvery)
		m.draw()
	} else if toggled || !l.paused {
		m.due = now.Add(min(max(now.Sub(m.start)/30, minBetween), maxBetween))
		m.print(l.plain() + "\n")
	}
}

// draw overwrites the line with spaces instead of an escape sequence, which not
// every console reads. It leaves the last column free, or the line would wrap.
func (m *Meter) draw() {
	if m.last == nil {
		return
	}
	width, _ := m.width()
	text := m.last.fit(width - 1)
	m.print("\r" + text + spaces(min(m.drawn, width-1)-cells(text)))
	m.drawn = cells(text)
}

// erase blanks the whole line, and with it a ^C that the terminal has echoed.
func (m *Meter) erase() {
	if m.drawn > 0 {
		width, _ := m.width()
		m.print("\r" + spaces(width-1) + "\r")
		m.drawn = 0
	}
}

// print drops errors: a run should not end because nobody is watching it.
func (m *Meter) print(text string) {
	_, _ = io.WriteString(m.w, text)
}

// Write puts whole lines above the meter, cleaned as by CleanLines. The start
// of a line waits for its end, or for Clear.
func (m *Meter) Write(p []byte) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.pending = append(m.pending, p...)
	end := bytes.LastIndexByte(m.pending, '\n') + 1
	if len(m.pending)-end > maxPending {
		m.pending = append(m.pending, '\n')
		end = len(m.pending)
	}
	if end == 0 {
		return len(p), nil
	}
	m.erase()
	_, err := io.WriteString(m.w, CleanLines(string(m.pending[:end])))
	m.pending = append(m.pending[:0], m.pending[end:]...)
	m.draw()
	return len(p), err
}

// Clear takes the meter off the screen until it is next told of progress. Call
// it before writing a result.
func (m *Meter) Clear() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.erase()
	m.last = nil
	if len(m.pending) > 0 {
		m.print(CleanLines(string(m.pending)) + "\n")
		m.pending = nil
	}
}
