//go:build unix && !linux

package child

import "syscall"

func attributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// tether returns a function that kills what remains of the group.
func tether(group int) (end func()) { return func() { killTree(group) } }

func killTree(leader int) { _ = syscall.Kill(-leader, syscall.SIGKILL) }
