package strict

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
)

func decodeScalar(raw json.RawMessage, v reflect.Value) error {
	s := strings.TrimSpace(text(raw))
	switch v.Kind() {
	case reflect.String:
		if raw[0] == '{' || raw[0] == '[' {
			return wanted("text", raw)
		}
		v.SetString(text(raw))
	case reflect.Bool:
		switch strings.ToLower(s) {
		case "true", "yes", "on":
			v.SetBool(true)
		case "false", "no", "off":
			v.SetBool(false)
		default:
			return wanted("true or false", raw)
		}
	case reflect.Float64:
		x, err := strconv.ParseFloat(s, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return wanted("a finite number such as 0.25", raw)
		}
		v.SetFloat(x)
	case reflect.Int, reflect.Int64:
		n, ok := whole(s)
		if !ok || v.OverflowInt(n) {
			return wanted("a whole number such as 1000000 or 1e6", raw)
		}
		v.SetInt(n)
	default:
		return json.Unmarshal(raw, v.Addr().Interface())
	}
	return nil
}

func whole(s string) (int64, bool) {
	if n, err := strconv.ParseInt(s, 10, 64); err == nil {
		return n, true
	}
	x, err := strconv.ParseFloat(s, 64)
	return int64(x), err == nil && x == math.Trunc(x) && math.Abs(x) < 1<<63
}

// text returns a JSON string's content, or any other value as it is written.
func text(raw json.RawMessage) string {
	var s string
	if raw[0] == '"' && json.Unmarshal(raw, &s) == nil {
		return s
	}
	return string(raw)
}

func wanted(kind string, raw json.RawMessage) error {
	return fmt.Errorf("wanted %s, got %.40s", kind, string(raw))
}
