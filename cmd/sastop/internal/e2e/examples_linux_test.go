package e2e

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const checkout = "../../../.."

// offer puts an interpreter on users' PATH, past any version manager's wrapper, or skips the test.
func offer(t *testing.T, name string, whereAmI ...string) {
	t.Helper()
	path, err := exec.Command(name, whereAmI...).Output()
	if err != nil {
		t.Skipf("this example needs %s: %v", name, err)
	}
	if err := os.Symlink(strings.TrimSpace(string(path)), filepath.Join(bin, name)); !os.IsExist(err) {
		check(t, err)
	}
}

var codeBlock = regexp.MustCompile("(?s)```(\\w+) ?(\\S*)\n(.*?)```")

// The tutorial's blocks are files where they have a name, and commands where they are sh.
func TestTheTutorial(t *testing.T) {
	u := newUser(t)
	offer(t, "python3", "-c", "import sys; print(sys.executable)")
	text, err := os.ReadFile(checkout + "/docs/tutorial.md")
	check(t, err)
	var ended []*process
	for _, block := range codeBlock.FindAllStringSubmatch(string(text), -1) {
		switch language, name, body := block[1], block[2], block[3]; {
		case name != "":
			u.write(name, body)
		case strings.Contains(body, "export TEMPORAL_ADDRESS"):
			u.env = append(u.env, "TEMPORAL_ADDRESS="+deployment.Address(t))
		case language == "sh":
			ended = append(ended, follow(u, body)...)
		}
	}
	if len(ended) != 4 {
		t.Fatalf("%d commands ran to their end", len(ended))
	}
	small, tolerant, resumed, spread := ended[0], ended[1], ended[2], ended[3]
	small.prints("Saving")
	contains(t, u.read("first.html"), "Saving", "<svg")
	tolerant.prints("Tolerance met", "of a local minimum's")
	resumed.says("Resuming").prints("Tolerance met")
	contains(t, u.read("log.csv"), "first,second,loss,seconds,error,stay")
	if small.stdout.String() != spread.stdout.String() {
		t.Errorf("one process gave\n%s\nand the workers gave\n%s", &small.stdout, &spread.stdout)
	}
}

// follow types a block of commands, and returns those that ran to their end.
func follow(u *user, block string) (ended []*process) {
	for line := range strings.Lines(block) {
		if command, ok := strings.CutSuffix(line, "&\n"); ok {
			u.start(command).awaitSaying("Serving.")
		} else if command, _, ok := strings.Cut(line, "# end this one"); ok {
			p := u.start(command)
			u.await("it has measured for a while", func() bool { return strings.Count(u.read("log.csv"), "\n") > 300 })
			p.kill()
		} else {
			ended = append(ended, u.ok(line))
		}
	}
	return ended
}

// buildTypeScript returns the example's compiled folder. Its packages stay in the user's cache.
func buildTypeScript() (string, error) {
	source := checkout + "/examples/typescript"
	manifest, err := os.ReadFile(source + "/package.json")
	if err != nil {
		return "", err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "sastop", fmt.Sprintf("typescript-%.6x", sha256.Sum256(manifest)))
	const script = `mkdir -p "$1" && rm -rf "$1/src" && cp -R "$0/src" "$0/package.json" "$0/tsconfig.json" "$1" && cd "$1" &&
		{ test -e installed || { npm install --no-audit --no-fund && touch installed; }; } && npm run build`
	if out, err := exec.Command("sh", "-c", script, source, dir).CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	return filepath.Join(dir, "dist"), nil
}

func TestTheTypeScriptExampleGivesTheSameBitsBothWays(t *testing.T) {
	u := newClient(t)
	const recent = `const [major, minor] = process.versions.node.split("."); if (major * 100 + +minor < 2003) process.exit(1); console.log(process.execPath)`
	offer(t, "node", "-e", recent)
	if _, err := exec.LookPath("npm"); err != nil {
		t.Skip("this example needs npm:", err)
	}
	dist, err := buildTypeScript()
	check(t, err)
	check(t, os.Symlink(dist, u.path("dist")))
	spec, err := os.ReadFile(checkout + "/examples/typescript/spec.yaml")
	check(t, err)
	u.write("spec.yaml", string(spec)+"budget: {evaluations: 60}\n")
	u.start("node dist/worker.js")
	u.ok("sastop run spec.yaml --json").sameAs(u.ok("sastop run spec.yaml --json --in-process -- node dist/program.js"))
}
