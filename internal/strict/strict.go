// Package strict decodes JSON that a person wrote. It refuses unknown and
// repeated keys, names the place of every error, and reads a number however it
// is spelled: 1e6 for a count, or "7" for a seed.
package strict

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
)

// Decode fills the struct at into from data. Keys match the json tags in any
// letter case, null leaves a field as it is, and a field tagged
// `strict:"required"` must be present. Errors start with place, which may be
// empty.
func Decode[T any](data []byte, place string, into *T) error {
	if len(bytes.TrimSpace(data)) == 0 {
		return nil
	}
	var whole json.RawMessage
	if err := json.Unmarshal(data, &whole); err != nil {
		return at(place, fmt.Errorf("not valid JSON: %w", err))
	}
	return decodeStruct(whole, place, reflect.ValueOf(into).Elem())
}

func at(place string, err error) error {
	if place == "" || err == nil {
		return err
	}
	return fmt.Errorf("%s: %w", place, err)
}

func decode(raw json.RawMessage, place string, v reflect.Value) error {
	if string(raw) == "null" {
		return nil
	}
	switch target := v.Addr().Interface().(type) {
	case *json.RawMessage:
		*target = slices.Clone(raw)
		return nil
	case encoding.TextUnmarshaler:
		return at(place, target.UnmarshalText([]byte(text(raw))))
	}
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return decode(raw, place, v.Elem())
	case reflect.Struct:
		return decodeStruct(raw, place, v)
	case reflect.Slice:
		return decodeSlice(raw, place, v)
	default:
		return at(place, decodeScalar(raw, v))
	}
}

func decodeSlice(raw json.RawMessage, place string, v reflect.Value) error {
	var items []json.RawMessage
	if json.Unmarshal(raw, &items) != nil {
		return at(place, wanted("a list", raw))
	}
	v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	for i, item := range items {
		where := fmt.Sprintf("%s[%d]", place, i)
		if string(item) == "null" {
			return at(where, errors.New("is empty"))
		}
		if err := decode(item, where, v.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func decodeStruct(raw json.RawMessage, place string, v reflect.Value) error {
	if string(raw) == "null" {
		return nil
	}
	dec := json.NewDecoder(bytes.NewReader(raw))
	if open, _ := dec.Token(); open != json.Delim('{') {
		return at(place, wanted("an object with keys", raw))
	}
	keys := keysOf(v.Type())
	seen, given := make([]bool, len(keys)), make([]bool, len(keys))
	for dec.More() {
		token, err := dec.Token()
		var value json.RawMessage
		if err = errors.Join(err, dec.Decode(&value)); err != nil {
			return at(place, io.ErrUnexpectedEOF)
		}
		key := fmt.Sprint(token)
		i := slices.Index(keys, strings.ToLower(strings.TrimSpace(key)))
		if i < 0 || keys[i] == "" {
			return at(place, unknownKey(key, v.Type()))
		}
		if seen[i] {
			return at(place, fmt.Errorf("key %q is given twice", key))
		}
		seen[i], given[i] = true, string(value) != "null"
		if err := decode(value, strings.TrimPrefix(place+"."+keys[i], "."), v.Field(i)); err != nil {
			return err
		}
	}
	for i, key := range keys {
		if !given[i] && v.Type().Field(i).Tag.Get("strict") == "required" {
			return at(place, fmt.Errorf("%s is missing", key))
		}
	}
	return nil
}

// unknownKey looks one level down too, since a key is easily left unindented.
func unknownKey(key string, t reflect.Type) error {
	keys := keysOf(t)
	for i, parent := range keys {
		if inner := t.Field(i).Type; parent != "" && key != "" && inner.Kind() == reflect.Struct && slices.Contains(keysOf(inner), strings.ToLower(key)) {
			return fmt.Errorf("unknown key %q; it belongs under %q", key, parent)
		}
	}
	return Unknown("key", key, slices.DeleteFunc(keys, func(k string) bool { return k == "" }))
}

// keysOf returns each field's key, or "" for a field that has none.
func keysOf(t reflect.Type) []string {
	keys := make([]string, t.NumField())
	for i := range keys {
		keys[i], _, _ = strings.Cut(t.Field(i).Tag.Get("json"), ",")
	}
	return keys
}
