package main

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/spf13/pflag"
	"go.temporal.io/sdk/client"

	"github.com/sastop/sastop/cmd/sastop/internal/backend"
	"github.com/sastop/sastop/internal/protocol"
	"github.com/sastop/sastop/worker"
)

const defaultData = ".sastop"

// location holds the flags that say where runs live.
type location struct {
	connection worker.Connection
	data       string
	metrics    client.MetricsHandler // nil unless a worker serves them
}

func (l *location) bindLocation(flags *pflag.FlagSet) {
	c := &l.connection
	flags.StringVar(&l.data, "data", "", "the `folder` of the local server and its runs (default "+defaultData+")")
	flags.StringVar(&c.Address, "address", "", "use the Temporal deployment at `host:port`")
	flags.StringVarP(&c.Namespace, "namespace", "n", "", "the deployment's `namespace`")
	flags.StringVar(&c.Profile, "profile", "", "use the deployment of this `profile` in temporal.toml")
	flags.StringVar(&c.ConfigFile, "config-file", "", "the `path` of temporal.toml")
	flags.StringVar(&c.APIKey, "api-key", "", "the deployment's API `key`; TEMPORAL_API_KEY hides it from ps")
	flags.BoolVar(&c.TLS, "tls", false, "connect with TLS")
	flags.StringVar(&c.TLSCertPath, "tls-cert-path", "", "the client certificate's `file`, for mTLS")
	flags.StringVar(&c.TLSKeyPath, "tls-key-path", "", "the client key's `file`, for mTLS")
	flags.StringVar(&c.TLSServerCAPath, "tls-ca-path", "", "the `file` of the CA that signed the server's certificate")
	flags.StringVar(&c.TLSServerName, "tls-server-name", "", "the `name` in the server's certificate")
}

// deployed reports whether the user has named a deployment. The default profile
// alone does not, so that a first run never lands in production.
func (l *location) deployed() bool {
	c := l.connection
	return cmp.Or(c.Address, c.Profile, c.ConfigFile, os.Getenv("TEMPORAL_ADDRESS"), os.Getenv("TEMPORAL_PROFILE"), os.Getenv("TEMPORAL_CONFIG_FILE")) != ""
}

func (l *location) dataFolder() string { return cmp.Or(l.data, defaultData) }

// hint is a command line that reaches the same backend, for the user to copy.
func (l *location) hint(words ...string) string {
	c := l.connection
	for _, flag := range [][2]string{
		{"--data", l.data}, {"--address", c.Address}, {"--namespace", c.Namespace}, {"--profile", c.Profile}, {"--config-file", c.ConfigFile},
		{"--tls-cert-path", c.TLSCertPath}, {"--tls-key-path", c.TLSKeyPath}, {"--tls-ca-path", c.TLSServerCAPath}, {"--tls-server-name", c.TLSServerName},
	} {
		if flag[1] != "" {
			words = append(words, flag[0], flag[1])
		}
	}
	if c.TLS {
		words = append(words, "--tls")
	}
	return "sastop " + shellWords(words...)
}

// deployment connects as the Temporal CLI would.
func (a *app) deployment(ctx context.Context) (*backend.Backend, error) {
	a.connection.Logger = a.logger()
	options, err := a.connection.Options()
	if err != nil {
		return nil, protocol.AsBadSpec(err)
	}
	options.MetricsHandler = a.metrics
	return backend.Deployment(ctx, options, a.meter)
}

// folder opens the data folder, with no server yet.
func (a *app) folder() (*backend.Backend, error) {
	if namespace := a.connection.Namespace; namespace != "" && namespace != client.DefaultNamespace {
		return nil, badInput("--namespace %s needs --address: the local server has only %q", namespace, client.DefaultNamespace)
	}
	if info, err := os.Stat(a.dataFolder()); err == nil && !info.IsDir() {
		return nil, badInput("%s is a file: name a folder with --data", a.dataFolder())
	}
	return backend.Folder(a.dataFolder(), client.Options{Logger: worker.Logger(a.logger()), MetricsHandler: a.metrics}, a.meter), nil
}

// ownBackend is for a command that brings its own server unless a deployment is named.
func (a *app) ownBackend(ctx context.Context) (*backend.Backend, error) {
	if a.deployed() {
		return a.deployment(ctx)
	}
	s, err := a.folder()
	if err != nil {
		return nil, err
	}
	if err := s.Hold(ctx); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// anyBackend is for a command that goes where the runs are: a named deployment, or
// else the data folder if there is one, or else the Temporal CLI's default.
func (a *app) anyBackend(ctx context.Context) (*backend.Backend, error) {
	if a.deployed() {
		return a.deployment(ctx)
	}
	if _, err := os.Stat(defaultData); err != nil && a.data == "" {
		s, err := a.deployment(ctx)
		if err != nil {
			err = fmt.Errorf("%w\nThere is no %s here either: name a data folder with --data, or a deployment with --address", err, defaultData)
		}
		return s, err
	}
	s, err := a.folder()
	if err == nil {
		s.Join(ctx)
	}
	return s, err
}

// onBackend does a command's work on anyBackend.
func (a *app) onBackend(work func(context.Context, *backend.Backend) error) error {
	ctx := a.listen()
	s, err := a.anyBackend(ctx)
	if err != nil {
		return err
	}
	defer s.Close()
	return work(ctx, s)
}
