//go:build !linux

package program

import "os"

func observe(*process) activity { return activity{unknown: true} }

func unread(*os.File) int { return 0 }
