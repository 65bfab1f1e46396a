package job

import (
	"fmt"
	"strings"
	"testing"
)

func TestAirportsThatLookAlikeAreWarnedOf(t *testing.T) {
	for code, alike := range map[string]bool{
		"XNO.": true, "ＸＮＯ": true, "X N O": true, "(xno)": true, "X\u200bNO": true, "X\u00adNO": true, "XNO\ufe0f": true,
		"XNO\u3164": true, "𝐗𝐍𝐎": true, "X№": true, "\u0425N\u041e": true, "XNÖ": true,
		"XNO": false, "xno": false, "XNO2": false, "XEA": false, "東京": false,
	} {
		csv := write(t, "flights.csv", "flight,origin,destination,departure,flying_time\nA1,XSO,XNO,60,60\nA2,XSO,XNO,61,60\nA3,XSO,"+code+",62,60\n")
		listed := `{problem: airline, options: {schedule: [
			{flight: A1, origin: XSO, destination: XNO, departure: 60, flying_time: 60},
			{flight: A2, origin: XSO, destination: XNO, departure: 61, flying_time: 60},
			{flight: A3, origin: XSO, destination: "` + code + `", departure: 62, flying_time: 60}]}}`
		for spec, schedule := range map[string]string{"problem: airline": csv, listed: ""} {
			var said string
			load(t, spec, Request{Schedule: schedule, Say: func(note string) { said += note }})
			want := fmt.Sprintf(`"XNO" (flight "A1" and 1 more), %+q (flight "A3")`, code)
			if alike && !strings.HasSuffix(said, want) || !alike && said != "" {
				t.Errorf("%+q: it said %q", code, said)
			}
		}
	}
}
