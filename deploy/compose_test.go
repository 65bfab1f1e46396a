// Package deploy holds the scripts of docker-compose.yml, and checks of that
// file and the Dockerfile that need no container engine.
package deploy

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

type compose struct {
	Services map[string]struct {
		Image, Build, Restart   string
		ContainerName           string `yaml:"container_name"`
		StopGracePeriod         string `yaml:"stop_grace_period"`
		Command, Ports, Volumes []string
		Environment             map[string]string
		Healthcheck             struct{ Test []string }
		DependsOn               map[string]struct{ Condition string } `yaml:"depends_on"`
	}
	Volumes map[string]struct{}
}

// pinned matches a tag that gives at least a major and a minor version.
var pinned = regexp.MustCompile(`:\d+\.\d+[\w.-]*$`)

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile("../" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func readCompose(t *testing.T) (c compose) {
	t.Helper()
	if err := yaml.Unmarshal([]byte(read(t, "docker-compose.yml")), &c); err != nil || len(c.Services) == 0 {
		t.Fatalf("%d services, error %v", len(c.Services), err)
	}
	return c
}

func TestServices(t *testing.T) {
	services := readCompose(t).Services
	for name, s := range services {
		if s.Build == "" && !pinned.MatchString(s.Image) {
			t.Errorf("%s: image %q is not pinned", name, s.Image)
		}
		for _, port := range s.Ports {
			if !strings.HasPrefix(port, "127.0.0.1:") {
				t.Errorf("%s: port %s is not on loopback", name, port)
			}
		}
		for other, wait := range s.DependsOn {
			if wait.Condition == "service_healthy" && services[other].Healthcheck.Test == nil {
				t.Errorf("%s waits for the health of %s, which has no check", name, other)
			}
		}
		for _, path := range append(s.Command, s.Environment["DYNAMIC_CONFIG_FILE_PATH"]) {
			if strings.HasPrefix(path, "/deploy/") && (read(t, path) == "" || !slices.Contains(s.Volumes, "./deploy:/deploy:ro")) {
				t.Errorf("%s cannot read %s", name, path)
			}
		}
	}
	_, server, _ := strings.Cut(services["temporal"].Image, ":")
	if tools := services["schema"].Image; !strings.HasSuffix(tools, ":"+server) {
		t.Errorf("the schema of %s may not suit server %s", tools, server)
	}
}

func TestDatabaseIsOnANamedVolume(t *testing.T) {
	c := readCompose(t)
	for name := range c.Volumes {
		if slices.Contains(c.Services["postgres"].Volumes, name+":/var/lib/postgresql/data") {
			return
		}
	}
	t.Errorf("postgres mounts %v, and the named volumes are %v", c.Services["postgres"].Volumes, c.Volumes)
}

func TestWorkerScalesAndRestarts(t *testing.T) {
	w := readCompose(t).Services["worker"]
	if w.ContainerName != "" || len(w.Ports) > 0 {
		t.Error("a container name or a port allows only one worker")
	}
	if w.Restart == "" || w.StopGracePeriod == "" || w.Environment["TEMPORAL_ADDRESS"] != "temporal:7233" {
		t.Errorf("worker: %+v", w)
	}
}

// The server's template has the line `password: "{{ … }}"`.
func TestAnyPasswordSurvivesTheServersTemplate(t *testing.T) {
	command := readCompose(t).Services["temporal"].Command
	if len(command) != 3 {
		t.Fatalf("the server's command is %q", command)
	}
	for _, password := range []string{"temporal", `it's "ours"`, `back\slash\n\`, "$HOME `id` #: é&/"} {
		script := exec.Command("sh", ".."+command[1], "printenv", "POSTGRES_PWD")
		script.Env = append(os.Environ(), "POSTGRES_PWD="+password)
		escaped, err := script.Output()
		var config struct{ Password string }
		if err == nil {
			err = yaml.Unmarshal([]byte(`password: "`+strings.TrimSuffix(string(escaped), "\n")+`"`), &config)
		}
		if err != nil || config.Password != password {
			t.Errorf("%s reaches the server as %s: %v", password, config.Password, err)
		}
	}
}

func TestDockerfile(t *testing.T) {
	dockerfile := read(t, "Dockerfile")
	for _, from := range regexp.MustCompile(`(?m)^FROM (\S+)`).FindAllStringSubmatch(dockerfile, -1) {
		if !pinned.MatchString(from[1]) {
			t.Errorf("image %q is not pinned", from[1])
		}
	}
	version := regexp.MustCompile(`(?m)^go (\S+)`).FindStringSubmatch(read(t, "go.mod"))[1]
	if !strings.Contains(dockerfile, "FROM golang:"+version) {
		t.Errorf("the image is not built with go.mod's Go %s", version)
	}
	if !regexp.MustCompile(`(?m)^USER [1-9]`).MatchString(dockerfile) {
		t.Error("the image runs as root")
	}
}
