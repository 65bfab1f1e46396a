package calibration

import "github.com/sastop/sastop/sastop"

func subject(c Case, constraints ...string) Case {
	c.Spec.Constraints = constraints
	return c
}

func named(names string, parameters []sastop.Parameter) []sastop.Parameter {
	for i := range parameters {
		parameters[i].Name = names[i : i+1]
	}
	return parameters
}

// toward is the squared distance from a point, with noise.
func toward(deviation float64, point ...float64) noisy {
	return plus(deviation, func(t []float64) (sum float64) {
		for i, v := range point {
			sum += sq(t[i] - v)
		}
		return sum
	})
}

// Constrained returns problems whose minimum lies inside linear constraints, on a face, or in a corner.
func Constrained() []Case {
	shares := func(start ...float64) []sastop.Parameter { return named("abc", within(0, 1, from(start...))) }
	plane := func() []sastop.Parameter { return named("ab", from(0, 3)) }
	whole := named("ab", from(20, 70))
	whole[0].Integer, whole[1].Integer = true, true
	return []Case{
		subject(custom("free", "Inside a constraint", 0.05, plane(), at(1, 2), toward(0.1, 1, 2)), "a <= b"),
		subject(custom("face", "On a face", 0.05, plane(), at(1.5, 1.5), toward(0.1, 2, 1)), "a <= b"),
		subject(custom("vertex", "Where two faces meet", 0.05, plane(), at(1, 1), toward(0.1, 3, 1.5)), "a <= b", "a + b/2 <= 1.5"),
		subject(custom("shares", "Three shares that sum to 1", 0.03, shares(0.2, 0.3, 0.5), at(0.5, 0.3, 0.2), toward(0.02, 0.6, 0.4, 0.3)), "a + b + c == 1"),
		subject(custom("edge", "The same with one of them 0, from a corner", 0.03, shares(0, 0, 1), at(0.7, 0.3, 0), toward(0.02, 0.8, 0.4, -0.3)), "a + b + c == 1"),
		subject(custom("apex", "The same with one of them 1", 0.03, shares(0.2, 0.3, 0.5), at(1, 0, 0), toward(0.02, 1.5, 0, -0.2)), "a + b + c == 1"),
		subject(custom("ordered", "Whole numbers on a face", 0.5, whole, at(40, 41), toward(1, 50.2, 31)), "a <= b - 1"),
	}
}
