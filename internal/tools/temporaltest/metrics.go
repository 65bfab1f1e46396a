package temporaltest

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

// Scrape adds up a Prometheus metric over the series that have a label.
func Scrape(t testing.TB, url, name, label string) (sum float64) {
	t.Helper()
	response, err := http.Get(url)
	Check(t, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	Check(t, err)
	for line := range strings.Lines(string(text)) {
		if strings.HasPrefix(line, name+"{") && strings.Contains(line, label) {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, " "):]), 64)
			Check(t, err)
			sum += value
		}
	}
	return sum
}
