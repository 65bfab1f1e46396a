package protocol

import "reflect"

// WithoutAlias returns a function that does what f does and has no Go name of ours.
//
// The SDK makes a function's Go name an alias of the name that it is registered
// under, and resolves aliases first. Registering a method called prepare would
// send the host's own calls of "prepare" to it.
func WithoutAlias[F any](f F) F {
	value := reflect.ValueOf(f)
	return reflect.MakeFunc(value.Type(), value.Call).Interface().(F)
}
