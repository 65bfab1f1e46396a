package program

import (
	"bytes"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/sastop/sastop/internal/child"
)

// unread is the number of bytes in a pipe, seen from either end.
func unread(pipe *os.File) (n int) {
	if conn, err := pipe.SyscallConn(); err == nil {
		_ = conn.Control(func(fd uintptr) { n, _ = unix.IoctlGetInt(int(fd), unix.TIOCINQ) })
	}
	return n
}

// posture is what one thread is doing.
type posture int

const (
	running  posture = iota
	working          // asleep in the course of its work: on a timer, a socket, a lock on a file
	reading          // blocked on our pipe
	polling          // waiting for any of several things, perhaps our pipe
	dozing           // waiting for another thread, with a timeout
	passive          // waiting for another thread or process of the family
	postures         // their number
)

// observe reads from /proc what each thread of the process's family is doing.
func observe(p *process) activity {
	var a activity
	var input string
	if info, err := p.stdin.Stat(); err == nil {
		input = fmt.Sprintf("pipe:[%d]", info.Sys().(*syscall.Stat_t).Ino)
	}
	var count [postures]int
	for _, pid := range child.Family(p.PID()) {
		dir := fmt.Sprintf("/proc/%d/task/", pid)
		threads, _ := os.ReadDir(dir)
		for _, thread := range threads {
			posture, cpu := observeThread(dir+thread.Name(), input)
			count[posture]++
			a.cpu += cpu
		}
	}
	a.asleep = count[running] == 0
	a.waiting = count[reading] > 0 || a.asleep && count[polling] > 0
	a.idle = a.waiting && a.asleep && count[working] == 0
	a.blocked = a.idle && count[polling]+count[dozing] == 0
	return a
}

func observeThread(dir, input string) (posture, int64) {
	stat, _ := os.ReadFile(dir + "/stat")
	// After "pid (name)" comes the state, and 11 and 12 fields on, the CPU times.
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if len(fields) < 13 || fields[0] != "S" {
		return running, 0
	}
	user, _ := strconv.ParseInt(fields[11], 10, 64)
	system, _ := strconv.ParseInt(fields[12], 10, 64)
	call, err := os.ReadFile(dir + "/syscall")
	if err != nil {
		return polling, user + system // some sandboxes do not say
	}
	var number int
	var arg [4]uint64
	if _, err := fmt.Sscan(string(call), &number, &arg[0], &arg[1], &arg[2], &arg[3]); err != nil {
		return running, 0
	}
	return classify(dir, input, number, arg), user + system
}

// classify gives the posture of a thread that is asleep in a system call.
func classify(dir, input string, call int, arg [4]uint64) posture {
	const poll, selectCall, epollWait = 7, 23, 232 // amd64 has these older calls too
	if runtime.GOARCH == "amd64" && slices.Contains([]int{poll, selectCall, epollWait}, call) {
		call = unix.SYS_PSELECT6
	}
	switch call {
	case unix.SYS_READ, unix.SYS_READV:
		switch file, _ := os.Readlink(fmt.Sprintf("%s/fd/%d", dir, arg[0])); {
		case file == input:
			return reading
		case strings.HasPrefix(file, "pipe:"):
			return passive
		}
	case unix.SYS_PSELECT6, unix.SYS_PPOLL, unix.SYS_EPOLL_PWAIT:
		if arg[0] != 0 { // with no files it is just a sleep
			return polling
		}
	case unix.SYS_FUTEX:
		if arg[3] != 0 {
			return dozing
		}
		return passive
	case unix.SYS_WAIT4, unix.SYS_WAITID, unix.SYS_RT_SIGSUSPEND:
		return passive
	}
	return working
}
