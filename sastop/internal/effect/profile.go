package effect

// Profile is the loss along one coordinate where limits or inequalities may bind. Where none does, its curves are the same.
//
// A move that leaves them slack changes the loss as Alone has it. One that would break them costs more, since the
// other coordinates must make up for it, and that is Joint. So the change is the greater of the two.
// Joint by itself has no slope along a coordinate that they hold in place, however much that matters.
type Profile struct{ Alone, Joint Curve }

// ProfileNumbers is how many one stores.
const ProfileNumbers = 12

// Profiles pairs the curves of each coordinate.
func Profiles(alone, joint []Curve) (profiles []Profile) {
	for i := range alone {
		profiles = append(profiles, Profile{alone[i], joint[i]})
	}
	return profiles
}

// Shows reports whether the loss or what binds surely depends on the coordinate.
func (p Profile) Shows() bool { return p.Alone.Shows() || p.Joint.Shows() }

// At returns the change in the loss at an offset, with its standard error.
func (p Profile) At(offset float64) (change, stderr float64) {
	change, stderr = p.Alone.At(offset)
	if joint, jointError := p.Joint.At(offset); joint > change {
		return joint, jointError
	}
	return change, stderr
}

// From returns the profile as seen from an estimate that has moved a little along its coordinate.
func (p Profile) From(move float64) Profile {
	p.Alone.Pivot, p.Joint.Pivot = p.Alone.Pivot-move, p.Joint.Pivot-move
	return p
}
