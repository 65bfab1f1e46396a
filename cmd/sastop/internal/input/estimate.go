package input

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/sastop/sastop/sastop"
)

// Estimate returns the parameters' values, by name, from a result in JSON or a
// checkpoint. Errors wrap sastop.ErrSpec.
func (r Reader) Estimate(path string) (map[string]float64, error) {
	text, err := r.text(path, maxBytes)
	if err != nil {
		return nil, fileError{path, err, sastop.ErrSpec}
	}
	estimate, err := parseEstimate(text)
	if err != nil {
		return nil, fileError{path, err, sastop.ErrSpec}
	}
	return estimate, nil
}

func parseEstimate(text []byte) (map[string]float64, error) {
	const advice = "give what --json prints of a run's result, or what `sastop checkpoint` prints"
	var file struct {
		Checkpoint json.RawMessage `json:"sastop_checkpoint"`
		Names      []string        `json:"names"`
		Theta      []*float64      `json:"theta"` // so that null is not taken for 0
	}
	switch err := json.Unmarshal(text, &file); {
	case err != nil:
		return nil, fmt.Errorf("is not a result or a checkpoint, or is damaged (%w): %s", err, advice)
	case file.Checkpoint != nil:
		run, err := sastop.Resume(text)
		if err != nil {
			return nil, err
		}
		result := run.Result(sastop.Objective{})
		file.Names, file.Theta = result.Names, nil
		for _, x := range result.Theta {
			file.Theta = append(file.Theta, &x)
		}
	case len(file.Names) == 0 || len(file.Theta) == 0:
		return nil, errors.New(`has no "names" and "theta": ` + advice)
	}
	if len(file.Names) != len(file.Theta) {
		return nil, fmt.Errorf("has %d names for the %d values of theta", len(file.Names), len(file.Theta))
	}
	estimate := make(map[string]float64, len(file.Names))
	for i, name := range file.Names {
		if _, taken := estimate[name]; taken {
			return nil, fmt.Errorf("names %.60q twice", name)
		}
		if file.Theta[i] == nil {
			return nil, fmt.Errorf("has no value for %.60q", name)
		}
		estimate[name] = *file.Theta[i]
	}
	return estimate, nil
}
