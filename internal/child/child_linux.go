package child

import (
	"bytes"
	"os"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// tether has the kernel kill the group when this process dies, and returns a
// function that kills it now.
//
// Pdeathsig reaches only the leader, which is often a script around the real
// work. So we hold both ends of a pipe, each set to send SIGKILL to the group
// on any event. The only event there can be is the other end closing.
func tether(group int) (end func()) {
	var ends [2]int
	if unix.Pipe2(ends[:], unix.O_CLOEXEC) != nil {
		return func() { killGroup(group) }
	}
	for _, fd := range ends {
		// If one of these fails, Pdeathsig is left.
		_, _ = unix.FcntlInt(uintptr(fd), unix.F_SETOWN, -group)
		_, _ = unix.FcntlInt(uintptr(fd), unix.F_SETSIG, int(unix.SIGKILL))
		_, _ = unix.FcntlInt(uintptr(fd), unix.F_SETFL, unix.O_ASYNC)
	}
	return func() {
		killGroup(group)
		_, _ = unix.Close(ends[0]), unix.Close(ends[1])
	}
}

func killGroup(group int) { _ = syscall.Kill(-group, syscall.SIGKILL) }

// killTree also reaches descendants that have left the group, as those under
// timeout(1) or setsid(1) do.
func killTree(leader int) {
	family := Family(leader)
	killGroup(leader)
	for _, pid := range family {
		_ = syscall.Kill(pid, syscall.SIGKILL)
	}
}

// Family lists the live members of the leader's group and their descendants.
func Family(leader int) []int {
	entries, _ := os.ReadDir("/proc")
	var family []int
	children := map[int][]int{}
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		// After "pid (name)" come the state, the parent and the group.
		fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
		if len(fields) < 3 || string(fields[0]) == "Z" {
			continue
		}
		parent, _ := strconv.Atoi(string(fields[1]))
		if group, _ := strconv.Atoi(string(fields[2])); group == leader {
			family = append(family, pid)
		} else {
			children[parent] = append(children[parent], pid)
		}
	}
	for i := 0; i < len(family); i++ {
		family = append(family, children[family[i]]...)
	}
	return family
}
