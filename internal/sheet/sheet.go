// Package sheet keeps users' text from being computed by a spreadsheet.
package sheet

import "regexp"

// formula finds what a spreadsheet would compute: at the start of a cell, or
// after a semicolon, where some locales start a new one.
var formula = regexp.MustCompile(`(^|;)([\pZ"]*[-+=@－＋＝＠])`)

// Text puts an apostrophe before whatever could start a formula.
func Text(text string) string { return formula.ReplaceAllString(text, "$1'$2") }
