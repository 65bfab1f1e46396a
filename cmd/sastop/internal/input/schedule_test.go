package input

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/sastop/sastop/problems"
	"github.com/sastop/sastop/sastop"
)

const (
	headings  = "flight,origin,destination,departure,flying_time\n"
	cleanCSV  = headings + "007,Zürich,XNO,08:15,95.5\nXA2,XNO,XEA,20:05,60\n"
	cleanList = `[{"flight":"007","origin":"Zürich","destination":"XNO","departure":495,"flying_time":95.5},` +
		`{"flight":"XA2","origin":"XNO","destination":"XEA","departure":1205,"flying_time":60}]`
)

func TestScheduleAsPeopleSaveAndTypeIt(t *testing.T) {
	texts := savings(t, cleanCSV)
	for name, swaps := range map[string][]string{
		"semicolons and decimal commas": {",", ";", ".", ","},
		"tabs":                          {",", "\t"},
		"bars and spaces":               {",", " | "},
		"a separator line":              {"flight,", "sep=~\nflight~", ",", "~"},
		"a title and remarks":           {"flight,", "Summer \"plan\", draft\n\nflight,", "XA2", "# late, maybe\nXA2"},
		"empty rows":                    {"\n", "\n\n,,,,\n \n"},
		"an empty first column":         {"flight,", ",flight,", "007", ",007", "XA2", ",XA2"},
		"trailing separators":           {"60\n", "60,,"},
		"quotes":                        {"95.5", `"95,5"`, "007", `"007"`, "XEA", ` "XEA"`},
		"the header again":              {"XA2", headings + "XA2"},
		"other headings":                {headings, "Flight No.,FROM,To, Departure Time (UTC) ,Flying-Time [min]\n"},
		"a combining accent":            {"ü", "u\u0308"},
		"seconds":                       {"08:15", "8:15:00", "95.5", "01:35:30"},
		"half days":                     {"08:15", "8:15 AM", "20:05", "8:05:00 pm"},
		"minutes":                       {"08:15", "495", "20:05", "1205"},
		"hours":                         {"departure", "departure (h)", "08:15", "8.25"},
		"one date":                      {"08:15", "01/02/2026 08:15", "20:05", "01/02/2026 20:05"},
	} {
		texts[name] = strings.NewReplacer(swaps...).Replace(cleanCSV)
	}
	texts["other columns in another order"] = "id,Duration,notes,dest,STD,origin,flight\n" +
		"1,95.5,\"two\nlines, \"\"quoted\"\"\",XNO,8:15,Zürich,007\n2,1:00,,XEA,20:05,XNO,XA2"
	for name, text := range texts {
		if got, err := quiet.schedule(write(t, "flights.csv", text)); err != nil || string(got) != cleanList {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestScheduleOverMidnight(t *testing.T) {
	for _, text := range []string{
		headings + "A,X,Y,24:10,60\nB,X,Y,23:50,60",
		headings + "A,X,Y,2026-06-01T00:10:00Z,60\nB,X,Y,2026-05-31 23:50,60",
		"YEAR,MONTH,DAY_OF_MONTH," + headings + "2027,1,1,A,X,Y,0:10,60\n2026,12,31,B,X,Y,23:50,60",
		"day,month," + headings + "01,June,A,X,Y,0:10,60\n31,May,B,X,Y,23:50,60",
		"day," + headings + "2,A,X,Y,0:10,60\n1,B,X,Y,23:50,60",
		"day,month," + headings + "2026-06-01,6,A,X,Y,0:10,60\n2026-05-31,5,B,X,Y,23:50,60",
		"date," + headings + "2026-06-01 00:00:00,A,X,Y,0:10,60\n20260531,B,X,Y,23:50,60",
		"date," + headings + "2026-06-01,A,X,Y,0:10,60\n2026-05-31,B,X,Y,23:50,60",
	} {
		if got, err := parseSchedule([]byte(text), ignore); err != nil || got[0].Departure != 1450 || got[1].Departure != 1430 {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestDaysThatCannotBeToldApartGetAWarning(t *testing.T) {
	for text, want := range map[string]string{
		"DAY_OF_WEEK," + headings + "1,A,X,Y,8:00,60\n2,B,X,Y,8:00,60":                        `"DAY_OF_WEEK"`,
		"Month," + headings + "1,A,X,Y,8:00,60\n2,B,X,Y,8:00,60":                              `"Month"`,
		"Service date," + headings + "2026-05-31,A,X,Y,8:00,60\n2026-06-01,B,X,Y,8:00,60":     `"Service date"`,
		"Month,notes," + headings + "1,a,A,X,Y,8:00,60\n1,b,B,X,Y,8:00,60":                    "",
		"weekday,date," + headings + "7,2026-05-31,A,X,Y,8:00,60\n1,2026-06-01,B,X,Y,8:00,60": "",
	} {
		r, warnings := listening()
		if _, err := r.schedule(write(t, "flights.csv", text)); err != nil || !strings.Contains(warnings.String(), want) || (want == "") != (warnings.Len() == 0) {
			t.Errorf("%q: got %v and the warnings %q", text, err, warnings)
		}
	}
}

func manyFlights(count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, "F%d,X,Y,%d,60\n", i, 800+5*i)
	}
	return headings + text.String()
}

func TestScheduleErrorsNameThePlace(t *testing.T) {
	edit := func(from, to string) string { return strings.Replace(cleanCSV, from, to, 1) }
	for text, want := range map[string]string{
		edit(headings, ""):                "has no header",
		headings:                          "has no flights",
		edit("flying_time", "seats"):      "line 1: no column for flying_time",
		edit("_time", "_time,Origin"):     "line 1: columns 2 and 6 are both headed",
		edit("20:05", "20:65"):            "line 3, column 4 (departure): wanted hours and minutes",
		edit("08:15", "0815"):             "line 2, column 4 (departure): \"0815\" could be minutes or a time",
		edit("08:15", "8.15"):             "line 2, column 4 (departure): \"8.15\" could be minutes or a time",
		manyFlights(8):                    "line 2, column 4 (departure): \"800\" could be minutes or a time",
		edit("08:15", "01/02/2026 08:15"): "line 2: the flights have different dates",
		edit("95.5", "95,5"):              "line 2: has 6 cells under 5 headings",
		edit("95.5", `"1,200"`):           "line 2, column 5 (flying_time): the comma",
		edit("95.5", "-3"):                `line 2 (flight "007"): flying_time: wanted more than 0`,
		edit(",60", ""):                   "line 3, column 5 (flying_time): is empty",
		edit("Zürich", `"Zürich`):         "line 2: extraneous or missing",
		edit("XA2", "\n\n007"):            `line 5 (flight "007"): line 2 has the same flight`,
		manyFlights(10_001):               "line 10002: a schedule holds at most 10000 flights",
	} {
		path := write(t, "flights.csv", text)
		_, err := quiet.schedule(path)
		wantError(t, err, sastop.ErrSpec, path, want)
	}
	if flights, err := parseSchedule([]byte(manyFlights(10_000)), ignore); err != nil || len(flights) != 10_000 {
		t.Errorf("got %d flights, %v", len(flights), err)
	}
}

func TestExamplesReachTheAirline(t *testing.T) {
	for name, flights := range map[string]int{"airline": 84, "airline-million": 84, "airline-schedule": 12} {
		spec, err := (Reader{}).Spec("../../../../examples/" + name + ".yaml")
		if err != nil {
			t.Fatal(err)
		}
		if objective, err := problems.All().Objective(spec); err != nil || len(objective.Defaults.Parameters) != flights {
			t.Errorf("%s: got %d flights, %v", name, len(objective.Defaults.Parameters), err)
		}
	}
}

func TestWithSchedule(t *testing.T) {
	path := write(t, "flights.csv", cleanCSV)
	for options, want := range map[string]string{
		``:                             `{"schedule":` + cleanList + `}`,
		`{"Schedule":[],"pushback":3}`: `{"schedule":` + cleanList + `,"pushback":3}`,
	} {
		got, err := quiet.WithSchedule(sastop.Spec{Problem: "airline", Options: json.RawMessage(options)}, path)
		if err != nil || string(got.Options) != want {
			t.Errorf("got %s, %v", got.Options, err)
		}
	}
	_, err := quiet.WithSchedule(sastop.Spec{Problem: "paper"}, path)
	wantError(t, err, sastop.ErrSpec, path, "problem: airline")
}

// FuzzSchedule checks that the airline can fly whatever the reader accepts.
func FuzzSchedule(f *testing.F) {
	f.Add([]byte(cleanCSV))
	f.Add([]byte(onTimeCSV))
	f.Add([]byte("sep=;\nid;from;to;date;std;duration (h)\n\"a\";b;c;2026-01-02;8:15 pm;1,5\nb;c;d;2026-01-03;5;1h30"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, _, err := decodeText(data)
		if err != nil {
			return
		}
		flights, err := parseSchedule(text, ignore)
		if err != nil {
			return
		}
		list, err := json.Marshal(flights)
		if err == nil {
			_, err = problems.All().Objective(sastop.Spec{Problem: "airline", Options: withOption(nil, member{"schedule", list})})
		}
		if err != nil {
			t.Errorf("%q: %v", data, err)
		}
	})
}
