// Command sim is the tests' objective: a noisy bowl around (1, -2). Given x, y and
// a seed it measures once; otherwise it answers one request a line.
package main

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"strconv"
	"sync"
	"time"
)

var (
	sleep  = flag.Duration("sleep", 0, "how long a measurement takes")
	record = flag.String("log", "", "a file that gets a line for each measurement")
	tag    = flag.String("tag", "sim", "the first word of those lines")
	broken = flag.String("broken", "", "a file whose presence makes every measurement fail")
	fail   = flag.Int64("fail", 0, "one seed in this many gets an error for an answer")
	fit    = flag.Bool("fit", false, "answer residuals, and x as the further key level")
	crowd  = flag.Int("crowd", 0, "no process answers until this many have had a request")
)

func main() {
	flag.Parse()
	if flag.NArg() == 3 {
		measure(number(0), number(1), int64(number(2)))
		return
	}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var request struct {
			Theta [2]float64
			Seed  int64
		}
		check(json.Unmarshal(lines.Bytes(), &request))
		measure(request.Theta[0], request.Theta[1], request.Seed)
	}
}

func measure(x, y float64, seed int64) {
	if _, err := os.Stat(*broken); err == nil {
		log.Fatal("the licence has expired")
	}
	gather()
	start := time.Now()
	time.Sleep(*sleep)
	if *record != "" {
		f, err := os.OpenFile(*record, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
		check(err)
		_, err = fmt.Fprintf(f, "%s %v,%v,%d %d\n", *tag, x, y, seed, time.Since(start))
		check(err)
		check(f.Close())
	}
	if *fail > 0 && seed%*fail == 0 {
		fmt.Println(`{"error": "no solution"}`)
		return
	}
	noise := rand.New(rand.NewPCG(uint64(seed), 0))
	dx, dy := x-1+0.3*noise.NormFloat64(), y+2+0.3*noise.NormFloat64()
	if *fit {
		fmt.Printf(`{"residuals": [%v, %v], "level": %v}`+"\n", dx, dy, x+0.1*noise.NormFloat64())
		return
	}
	fmt.Println(dx*dx + 2*dy*dy)
}

// gather leaves a file for this process in the folder crowd, and waits for the others'.
var gather = sync.OnceFunc(func() {
	if *crowd == 0 {
		return
	}
	check(os.MkdirAll("crowd", 0o700))
	check(os.WriteFile(fmt.Sprint("crowd/", os.Getpid()), nil, 0o600))
	for ; ; time.Sleep(20 * time.Millisecond) {
		present, err := os.ReadDir("crowd")
		if check(err); len(present) >= *crowd {
			return
		}
	}
})

func number(i int) float64 {
	x, err := strconv.ParseFloat(flag.Arg(i), 64)
	check(err)
	return x
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
