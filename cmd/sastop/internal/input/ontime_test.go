package input

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sastop/sastop/internal/timetable"
	"github.com/sastop/sastop/sastop"
)

// onTimeCSV holds invented flights, over the end of a month.
const onTimeCSV = `YEAR,MONTH,DAY_OF_MONTH,FL_DATE,OP_UNIQUE_CARRIER,OP_CARRIER_FL_NUM,ORIGIN,DEST,DEST_CITY_NAME,CRS_DEP_TIME,DEP_TIME,CANCELLED,DIVERTED,CRS_ELAPSED_TIME,AIR_TIME
2024,4,30,4/30/2024 12:00:00 AM,QA,9,XNO,XSO,"South, XS",0915,,1.00,0.00,80.00,
2024,4,30,4/30/2024 12:00:00 AM,QA,7,XNO,XSO,"South, XS",0635,0641,0.00,0.00,80.00,61.00
2024,4,30,4/30/2024 12:00:00 AM,QB,7,XNO,XSO,"South, XS",0005,0004,0.00,0.00,85.00,62.00
2024,4,30,4/30/2024 12:00:00 AM,QA,7,XSO,XEA,"East, XE",2400,0012,0.00,0.00,70.00,50.00
2024,5,1,5/1/2024 12:00:00 AM,QA,7,XNO,XSO,"South, XS",0635,0633,0.00,0.00,80.00,59.00
2024,5,1,5/1/2024 12:00:00 AM,QB,8,XEA,XNO,"North, XN",1310,1315,0.00,1.00,95.00,
`

var onTimeFlights = []timetable.Flight{
	{Name: "QA7 2024-04-30 XNO-XSO", Origin: "XNO", Destination: "XSO", Departure: 395, FlyingTime: 61},
	{Name: "QB7", Origin: "XNO", Destination: "XSO", Departure: 5, FlyingTime: 62},
	{Name: "QA7 2024-04-30 XSO-XEA", Origin: "XSO", Destination: "XEA", Departure: 1440, FlyingTime: 50},
	{Name: "QA7 2024-05-01", Origin: "XNO", Destination: "XSO", Departure: 1440 + 395, FlyingTime: 59},
}

// without is onTimeCSV as downloaded with some fields not ticked.
func without(t *testing.T, headings ...string) string {
	rows, err := csv.NewReader(strings.NewReader(onTimeCSV)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, heading := range headings {
		column := slices.Index(rows[0], heading)
		for i := range rows {
			rows[i] = slices.Delete(rows[i], column, column+1)
		}
	}
	var text strings.Builder
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func parseWarning(text string) (flights []timetable.Flight, warnings string, err error) {
	flights, err = parseSchedule([]byte(text), func(warning string) { warnings += warning + "\n" })
	return flights, warnings, err
}

func TestOnTimeTableAsDownloaded(t *testing.T) {
	dated := without(t, "YEAR", "MONTH", "DAY_OF_MONTH")
	edit := func(text string, swaps ...string) string { return strings.NewReplacer(swaps...).Replace(text) }
	for name, text := range map[string]string{
		"every field":         onTimeCSV,
		"no FL_DATE":          without(t, "FL_DATE"),
		"only FL_DATE":        dated,
		"no flags":            without(t, "CANCELLED", "DIVERTED"),
		"a comma at each end": edit(onTimeCSV, "\n", ",\n"),
		"the monthly archive's headings": edit(dated, "FL_DATE", "FlightDate", "OP_UNIQUE_CARRIER", "Reporting_Airline",
			"OP_CARRIER_FL_NUM", "Flight_Number_Reporting_Airline", "CRS_DEP_TIME", "CRSDepTime", "AIR_TIME", "AirTime",
			"4/30/2024 12:00:00 AM", "2024-04-30", "5/1/2024 12:00:00 AM", "2024-05-01", "0635", `"0635"`),
		"older headings, and NA": edit(without(t, "FL_DATE", "CANCELLED"), "OP_UNIQUE_CARRIER", "UniqueCarrier", "OP_CARRIER_FL_NUM", "FlightNum", ",\n", ",NA\n"),
		"saved by a spreadsheet": edit(dated, "2024 12:00:00 AM", "24 0:00", ",0635", ",635", ",0005", ",5", ".00", ""),
		"saved in Europe":        edit(onTimeCSV, "4/30/2024 12:00:00 AM", "30.04.2024", "5/1/2024 12:00:00 AM", "01.05.2024", ",", ";", ".00", ",00"),
		"saved by a data frame":  edit(without(t, "FL_DATE"), "2024,4,30", "2024.0,4.0,30.0", ",7,", ",7.0,", ",0635", ",635.0"),
		"times with colons":      edit(onTimeCSV, "0915", "9:15", "0635", "6:35"),
	} {
		flights, warnings, err := parseWarning(text)
		if err != nil || !slices.Equal(flights, onTimeFlights) {
			t.Errorf("%s: got %v, %v", name, flights, err)
		}
		if !strings.Contains(warnings, "left out 2 of 6 rows") || !strings.Contains(warnings, "local to each airport") || strings.Count(warnings, "\n") != 2 {
			t.Errorf("%s: got the warnings\n%s", name, warnings)
		}
	}
}

func TestOnTimeTableWithFewerFields(t *testing.T) {
	flights, warnings, err := parseWarning(without(t, "AIR_TIME"))
	if err != nil || len(flights) != 4 || flights[0].FlyingTime != 80 || !strings.Contains(warnings, "1 cancelled, 1 diverted") {
		t.Errorf("no AIR_TIME: got %v, %v\n%s", flights, err, warnings)
	}
	undated := strings.Replace(without(t, "YEAR", "MONTH", "DAY_OF_MONTH", "FL_DATE"), "0635", "0640", 1)
	flights, warnings, err = parseWarning(undated)
	if err != nil || flights[0].Name != "QA7 XNO-XSO 06:40" || !strings.Contains(warnings, "put on one day") {
		t.Errorf("no dates: got %v, %v\n%s", flights, err, warnings)
	}
}

func TestDamagedOnTimeTables(t *testing.T) {
	for text, want := range map[string]string{
		strings.Replace(onTimeCSV, "0005", "0675", 1):          "line 4, column 10 (departure): wanted a time as hhmm",
		strings.Replace(onTimeCSV, "2024,5,1", "2024,4,31", 1): "line 6: the flights have different dates",
		onTimeCSV[:strings.Index(onTimeCSV, ",0633")]:          "line 6, column 15 (flying_time): is empty",
		onTimeCSV + strings.Split(onTimeCSV, "\n")[3]:          "line 4 has the same flight",
	} {
		path := write(t, "flights.csv", text)
		_, err := quiet.schedule(path)
		wantError(t, err, sastop.ErrSpec, path, want)
	}
}

// A run's ID comes from its flights, so these must read as they always have.
func TestOwnScheduleWithOnTimeHeadingsIsLeftAlone(t *testing.T) {
	flights, warnings, err := parseWarning("carrier,flight,origin,dest,crs_dep_time,air_time,cancelled\nQA,7,X,Y,8:15,60,1")
	if got := fmt.Sprint(flights); err != nil || got != "[{7 X Y 495 60}]" || warnings != "" {
		t.Errorf("got %s, %v\n%s", got, err, warnings)
	}
}
