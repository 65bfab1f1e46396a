package worker_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"

	"github.com/sastop/sastop/internal/tools/temporaltest"
	"github.com/sastop/sastop/worker"
	"github.com/sastop/sastop/workflows"
)

// configure replaces the machine's Temporal configuration.
func configure(t *testing.T, toml string, variables ...string) {
	t.Helper()
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "TEMPORAL_") {
			t.Setenv(name, "") // restores it afterwards
			temporaltest.Check(t, os.Unsetenv(name))
		}
	}
	t.Setenv("TEMPORAL_CONFIG_FILE", write(t, []byte(toml)))
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
}

func write(t *testing.T, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	temporaltest.Check(t, os.WriteFile(path, data, 0o600))
	return path
}

// identity is a self-signed certificate for the name temporal.test.
type identity struct {
	certificate       tls.Certificate
	pool              *x509.CertPool
	certPath, keyPath string
}

func newIdentity(t *testing.T) identity {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	temporaltest.Check(t, err)
	template := &x509.Certificate{DNSNames: []string{"temporal.test"}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	temporaltest.Check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	temporaltest.Check(t, err)
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(certPEM)
	return identity{
		tls.Certificate{Certificate: [][]byte{cert}, PrivateKey: private}, pool,
		write(t, certPEM), write(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
	}
}

// proxy ends TLS in front of the server. If clients is not nil, it insists on their certificates.
func proxy(t *testing.T, own identity, clients *x509.CertPool) string {
	t.Helper()
	config := &tls.Config{Certificates: []tls.Certificate{own.certificate}, NextProtos: []string{"h2"}, ClientCAs: clients}
	if clients != nil {
		config.ClientAuth = tls.RequireAndVerifyClientCert
	}
	listener, err := tls.Listen("tcp", "127.0.0.1:0", config)
	temporaltest.Check(t, err)
	t.Cleanup(func() { temporaltest.Check(t, listener.Close()) })
	target := server.Address(t)
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		_ = to.Close()
	}
	go func() {
		for front, err := listener.Accept(); err == nil; front, err = listener.Accept() {
			if back, err := net.Dial("tcp", target); err == nil {
				go pipe(front, back)
				go pipe(back, front)
			}
		}
	}()
	return listener.Addr().String()
}

func dial(t *testing.T, connection worker.Connection) error {
	options, err := connection.Options()
	if err != nil {
		return err
	}
	c, err := worker.Dial(t.Context(), options)
	if err == nil {
		c.Close()
	}
	return err
}

func runThrough(t *testing.T, connection worker.Connection) {
	t.Helper()
	options, err := connection.Options()
	temporaltest.Check(t, err)
	r := temporaltest.New(t, options)
	w := r.Serve(temporaltest.Slow(0))
	temporaltest.Same(t, r.Finish(r.Begin(temporaltest.Spec(10))), temporaltest.InProcess(t, temporaltest.Spec(10)))
	w.Stop()
}

func TestTLS(t *testing.T) {
	front, user, stranger := newIdentity(t), newIdentity(t), newIdentity(t)
	oneWay, mutual := proxy(t, front, nil), proxy(t, front, user.pool)

	t.Run("from variables", func(t *testing.T) {
		configure(t, "", "TEMPORAL_ADDRESS="+oneWay, "TEMPORAL_TLS_SERVER_NAME=temporal.test", "TEMPORAL_TLS_SERVER_CA_CERT_PATH="+front.certPath)
		runThrough(t, worker.Connection{})
	})
	t.Run("from the CLI's older variables", func(t *testing.T) {
		configure(t, "", "TEMPORAL_TLS_CA="+front.certPath)
		if options, err := (worker.Connection{}).Options(); err != nil || options.ConnectionOptions.TLS == nil {
			t.Errorf("the connection would be in plain text: %v", err)
		}
		key, err := os.ReadFile(user.keyPath)
		temporaltest.Check(t, err)
		cert, err := os.ReadFile(user.certPath)
		temporaltest.Check(t, err)
		for _, own := range [][]string{
			{"TEMPORAL_TLS_CERT=" + user.certPath, "TEMPORAL_TLS_KEY=" + user.keyPath},
			{"TEMPORAL_TLS_CERT_DATA=" + string(cert), "TEMPORAL_TLS_KEY_DATA=" + string(key)},
		} {
			configure(t, "", append(own, "TEMPORAL_TLS_SERVER_NAME=temporal.test", "TEMPORAL_TLS_CA="+front.certPath)...)
			temporaltest.Check(t, dial(t, worker.Connection{Address: mutual}))
		}
	})
	t.Run("mutual from a profile", func(t *testing.T) {
		configure(t, fmt.Sprintf("[profile.prod]\naddress=%q\n[profile.prod.tls]\nserver_name='temporal.test'\n"+
			"server_ca_cert_path=%q\nclient_cert_path=%q\nclient_key_path=%q\n", mutual, front.certPath, user.certPath, user.keyPath))
		runThrough(t, worker.Connection{Profile: "prod"})
	})
	flags := func(address string, ca, own identity) worker.Connection {
		return worker.Connection{Address: address, TLSServerName: "temporal.test", TLSServerCAPath: ca.certPath, TLSCertPath: own.certPath, TLSKeyPath: own.keyPath}
	}
	t.Run("mutual from flags", func(t *testing.T) {
		configure(t, "")
		runThrough(t, flags(mutual, front, user))
	})
	for name, connection := range map[string]worker.Connection{
		"no TLS":                {Address: oneWay},
		"unknown server":        flags(oneWay, stranger, identity{}),
		"no client certificate": flags(mutual, front, identity{}),
		"unknown client":        flags(mutual, front, stranger),
	} {
		t.Run(name, func(t *testing.T) {
			configure(t, "")
			if err := dial(t, connection); err == nil || !strings.Contains(err.Error(), connection.Address) {
				t.Errorf("got %v, want an error that names the address", err)
			}
		})
	}
}

func TestACodecServerThatFailsForAWhile(t *testing.T) {
	codec := temporaltest.NewCodecServer(t)
	configure(t, "", "TEMPORAL_ADDRESS="+server.Address(t), "TEMPORAL_CODEC_ENDPOINT="+codec.Endpoint)
	options, err := worker.Connection{}.Options()
	temporaltest.Check(t, err)
	r := temporaltest.New(t, options)
	// With no retry policy, only a failure of the task can save an input that cannot be read.
	run, err := r.Temporal.ExecuteWorkflow(r.Ctx, client.StartWorkflowOptions{TaskQueue: r.Queue}, workflows.Optimize, temporaltest.Spec(10))
	temporaltest.Check(t, err)
	codec.Down.Store(true)
	r.Serve(temporaltest.Slow(0))
	r.Until("a workflow task fails", func() bool {
		return slices.ContainsFunc(r.Histories(run.GetID())[0].Events, func(event *history.HistoryEvent) bool {
			return event.GetWorkflowTaskFailedEventAttributes() != nil
		})
	})
	codec.Down.Store(false)
	temporaltest.Same(t, r.Finish(run.GetID()), temporaltest.InProcess(t, temporaltest.Spec(10)))
}

// keyWatcher is a frontend that notes the key that it is shown.
type keyWatcher struct {
	workflowservice.UnimplementedWorkflowServiceServer
	shown atomic.Value
}

func (k *keyWatcher) GetSystemInfo(ctx context.Context, _ *workflowservice.GetSystemInfoRequest) (*workflowservice.GetSystemInfoResponse, error) {
	k.shown.Store(strings.Join(metadata.ValueFromIncomingContext(ctx, "authorization"), ","))
	return &workflowservice.GetSystemInfoResponse{}, nil
}

func TestAPIKeyIsSentOverTLS(t *testing.T) {
	front, watcher := newIdentity(t), new(keyWatcher)
	frontend := grpc.NewServer(grpc.Creds(credentials.NewServerTLSFromCert(&front.certificate)))
	workflowservice.RegisterWorkflowServiceServer(frontend, watcher)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	temporaltest.Check(t, err)
	go func() { _ = frontend.Serve(listener) }()
	defer frontend.Stop()

	configure(t, "", "TEMPORAL_API_KEY=made-up")
	temporaltest.Check(t, dial(t, worker.Connection{Address: listener.Addr().String(), TLSServerName: "temporal.test", TLSServerCAPath: front.certPath}))
	temporaltest.Same(t, watcher.shown.Load(), "Bearer made-up")
}

func TestFlagsBeatVariablesBeatTheProfile(t *testing.T) {
	const profile = "[profile.default]\naddress='file:1'\nnamespace='file'\n"
	for want, c := range map[string]struct {
		toml      string
		variables []string
		flags     worker.Connection
	}{
		" default":        {},
		"file:1 file":     {toml: profile},
		"variable:1 file": {profile, []string{"TEMPORAL_ADDRESS=variable:1"}, worker.Connection{}},
		"flag:1 flag":     {profile, []string{"TEMPORAL_ADDRESS=variable:1"}, worker.Connection{Address: "flag:1", Namespace: "flag"}},
	} {
		configure(t, c.toml, c.variables...)
		options, err := c.flags.Options()
		temporaltest.Check(t, err)
		temporaltest.Same(t, options.HostPort+" "+options.Namespace, want)
	}
}

func TestConnectionErrorsNameTheCause(t *testing.T) {
	configure(t, "")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	temporaltest.Check(t, err)
	temporaltest.Check(t, listener.Close())
	absent := filepath.Join(t.TempDir(), "absent")
	for says, connection := range map[string]worker.Connection{
		"cannot reach Temporal at " + listener.Addr().String(): {Address: listener.Addr().String()},
		`no namespace "defualt"`:                               {Address: server.Address(t), Namespace: "defualt"},
		"profile staging":                                      {Address: server.Address(t), Profile: "staging"},
		absent + ".pem":                                        {Address: server.Address(t), TLSServerCAPath: absent + ".pem"},
		absent + ".toml":                                       {Address: server.Address(t), ConfigFile: absent + ".toml"},
	} {
		if err := dial(t, connection); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error that says %s", err, says)
		}
	}
}
