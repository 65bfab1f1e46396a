//go:build unix

package program

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sastop/sastop/internal/wire"
)

const fakeFlag = "-fake-program"

// TestMain lets the test binary stand in for a user's program.
func TestMain(m *testing.M) {
	if len(os.Args) > 2 && os.Args[1] == fakeFlag {
		fakes[os.Args[2]](os.Args[3:])
		return
	}
	m.Run()
}

func fake(name string, args ...string) []string {
	return append([]string{os.Args[0], fakeFlag, name}, args...)
}

type fakeRequest struct {
	wire.Request
	Options struct{ Offset float64 }
	n       int // counted from 1
}

// loss is what the honest fakes answer.
func (r fakeRequest) loss() float64 { return r.Theta[0] + float64(r.Seed) }

func serve(answer func(fakeRequest)) {
	for n, in := 1, json.NewDecoder(os.Stdin); ; n++ {
		r := fakeRequest{n: n}
		if in.Decode(&r) != nil {
			return
		}
		answer(r)
	}
}

func serving(answer func(fakeRequest)) func([]string) {
	return func([]string) { serve(answer) }
}

// compute keeps a thread running, and nap keeps it asleep in the runtime.
func compute(d time.Duration) {
	for end := time.Now().Add(d); time.Now().Before(end); {
	}
}

func nap(text string) {
	d, _ := time.ParseDuration(text)
	time.Sleep(d)
}

// leaveChild starts a process that holds our output open, and writes its pid to a file.
func leaveChild(pidFile string, ownSession bool) {
	cmd := exec.Command("sleep", "600")
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = os.Stdout, os.Stderr, &syscall.SysProcAttr{Setsid: ownSession}
	if cmd.Start() != nil || os.WriteFile(pidFile, fmt.Append(nil, cmd.Process.Pid), 0o600) != nil {
		os.Exit(9)
	}
}

var fakes = map[string]func(args []string){
	"honest": serving(func(r fakeRequest) { fmt.Println(r.loss()) }),
	"pid":    serving(func(fakeRequest) { fmt.Println(os.Getpid()) }),
	"named":  serving(func(r fakeRequest) { fmt.Println(r.Parameters["rate"] + r.Parameters["theta2"] + r.Options.Offset) }),
	"gradient": serving(func(r fakeRequest) {
		fmt.Printf(`{"gradient": [%v, NaN]}`+"\n", r.loss())
	}),
	"chatty": serving(func(r fakeRequest) {
		fmt.Fprint(os.Stderr, strings.Repeat("noise\n", 20000))
		fmt.Printf("\uFEFFstarting\r\n\r\n{\"step\": 1}\n[1, 2]\n50%%\r{\"loss\": %v}\r\ndone\n", r.loss())
	}),
	"talks first": func([]string) {
		fmt.Print(strings.Repeat("loading\n", 50000))
		serve(func(r fakeRequest) { fmt.Println(r.loss()) })
	},
	"serves two": serving(func(r fakeRequest) {
		if fmt.Println(r.loss()); r.n == 2 {
			os.Exit(0)
		}
	}),
	"fails on seed 1": serving(func(r fakeRequest) {
		if r.Seed == 1 {
			fmt.Println(`{"error": "no licence"}`)
		} else {
			fmt.Println(os.Getpid())
		}
	}),
	"crashes on seed 1": serving(func(r fakeRequest) {
		if r.Seed == 1 {
			fmt.Fprint(os.Stderr, strings.Repeat("early\n", 50000), "\x1b[2Jdivision by zero\n")
			os.Exit(3)
		}
		fmt.Println(r.loss())
	}),
	"twice": serving(func(r fakeRequest) { fmt.Printf("7\n%v\n", r.loss()) }),
	"twice, apart": serving(func(r fakeRequest) {
		fmt.Println(7)
		compute(50 * time.Millisecond)
		fmt.Println(r.loss())
	}),
	"one stray": serving(func(r fakeRequest) {
		if r.n == 3 {
			fmt.Println(7)
		}
		compute(20 * time.Millisecond)
		fmt.Println(r.loss())
	}),
	"unflushed": func([]string) {
		out := bufio.NewWriter(os.Stdout)
		serve(func(r fakeRequest) { _, _ = fmt.Fprintln(out, r.loss()) })
		_ = out.Flush()
	},
	"sleeps":   func(args []string) { serve(func(r fakeRequest) { nap(args[0]); fmt.Println(r.loss()) }) },
	"computes": serving(func(r fakeRequest) { compute(3 * time.Second); fmt.Println(r.loss()) }),
	// This one reads on while it works, and quits at the end of its input.
	"works aside": func(args []string) {
		serve(func(r fakeRequest) { go func() { nap(args[0]); fmt.Println(r.loss()) }() })
	},
	"hangs": func(args []string) {
		fmt.Fprintln(os.Stderr, "stuck")
		leaveChild(args[0], args[1] == "session")
		nap("10m")
	},
	"leaves child": func(args []string) {
		leaveChild(args[0], args[1] == "session")
		fmt.Print("5")
	},
	"floods": func([]string) {
		for chunk := strings.Repeat("x", 1<<16); ; {
			fmt.Print(chunk)
		}
	},
	"prints": func(args []string) {
		fmt.Print(args[0])
		fmt.Fprintln(os.Stderr, strings.Join(args[2:], "|"))
		status, _ := strconv.Atoi(args[1])
		os.Exit(status)
	},
	"replies": func(args []string) { serve(func(fakeRequest) { fmt.Print(args[0]) }) },
	"trivial": func([]string) {
		for in := bufio.NewScanner(os.Stdin); in.Scan(); {
			_, _ = os.Stdout.WriteString("1.5\n")
		}
	},
	// This one is sastop itself, for a test to kill.
	"host": func(args []string) {
		p, _ := New(Config{Command: fake("hangs", args[0], "group")})
		objective, _ := p.Problem(rateSpec)
		_, _ = objective.Loss(context.Background(), []float64{1}, 0)
	},
}
