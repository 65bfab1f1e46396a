package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
)

// Connection holds overrides, as from flags, of the Temporal CLI's
// configuration: a profile of temporal.toml, and over that the TEMPORAL_*
// variables. An empty field overrides nothing.
type Connection struct {
	ConfigFile, Profile string
	Address, Namespace  string
	// APIKey turns TLS on, unless the configuration turns it off.
	APIKey string
	// TLS turns TLS on, as does any of the fields after it.
	TLS                            bool
	TLSCertPath, TLSKeyPath        string
	TLSServerCAPath, TLSServerName string
	// Logger takes the logs of the client and its workers. Nil discards them.
	Logger *zap.Logger
}

// Options returns the options to dial with. Their HostPort is empty if no
// address is configured anywhere.
func (c Connection) Options() (client.Options, error) {
	// A missing file is passed over in silence, which is right only for the default one.
	if cmp.Or(c.Address, os.Getenv("TEMPORAL_ADDRESS")) == "" {
		c.ConfigFile = cmp.Or(c.ConfigFile, os.Getenv("TEMPORAL_CONFIG_FILE"))
	}
	if _, err := os.Stat(c.ConfigFile); err != nil && c.ConfigFile != "" {
		return client.Options{}, fmt.Errorf("the Temporal configuration: %w", err)
	}
	profile, err := envconfig.LoadClientConfigProfile(envconfig.LoadClientConfigProfileOptions{
		ConfigFilePath: c.ConfigFile, ConfigFileProfile: c.Profile,
	})
	if err != nil {
		return client.Options{}, fmt.Errorf("the Temporal configuration: %w", err)
	}
	profile.Address = cmp.Or(c.Address, profile.Address)
	profile.Namespace = cmp.Or(c.Namespace, profile.Namespace, client.DefaultNamespace)
	profile.APIKey = cmp.Or(c.APIKey, profile.APIKey)
	profile.TLS = withOlderVariables(profile.TLS)
	if c.TLS || c.TLSCertPath+c.TLSKeyPath+c.TLSServerCAPath+c.TLSServerName != "" {
		profile.TLS = c.overrideTLS(*cmp.Or(profile.TLS, &envconfig.ClientConfigTLS{}))
	}
	options, err := profile.ToClientOptions(envconfig.ToClientOptionsRequest{})
	if err != nil {
		return client.Options{}, fmt.Errorf("the Temporal configuration: %w", err)
	}
	// Without the profile's codec, payloads would reach an encrypted deployment in the clear.
	if profile.Codec != nil && profile.Codec.Endpoint != "" {
		options.DataConverter = remoteConverter(*profile.Codec, profile.Namespace)
	}
	options.Logger = Logger(cmp.Or(c.Logger, zap.NewNop()))
	return options, nil
}

// withOlderVariables applies the TLS variables that the CLI still honours and
// envconfig does not. As there, they override the newer ones.
func withOlderVariables(tls *envconfig.ClientConfigTLS) *envconfig.ClientConfigTLS {
	changed := *cmp.Or(tls, &envconfig.ClientConfigTLS{})
	for _, v := range []struct {
		name string
		path *string
		data *[]byte
	}{
		{"TEMPORAL_TLS_CERT", &changed.ClientCertPath, &changed.ClientCertData},
		{"TEMPORAL_TLS_KEY", &changed.ClientKeyPath, &changed.ClientKeyData},
		{"TEMPORAL_TLS_CA", &changed.ServerCACertPath, &changed.ServerCACertData},
	} {
		if path, data := os.Getenv(v.name), os.Getenv(v.name+"_DATA"); path+data != "" {
			*v.path, *v.data, tls = path, []byte(data), &changed
		}
	}
	return tls
}

func (c Connection) overrideTLS(tls envconfig.ClientConfigTLS) *envconfig.ClientConfigTLS {
	tls.Disabled = false
	tls.ServerName = cmp.Or(c.TLSServerName, tls.ServerName)
	if c.TLSCertPath != "" {
		tls.ClientCertPath, tls.ClientCertData = c.TLSCertPath, nil
	}
	if c.TLSKeyPath != "" {
		tls.ClientKeyPath, tls.ClientKeyData = c.TLSKeyPath, nil
	}
	if c.TLSServerCAPath != "" {
		tls.ServerCACertPath, tls.ServerCACertData = c.TLSServerCAPath, nil
	}
	return &tls
}

const dialTimeout = 5 * time.Second

// Dial connects, or says within seconds why it cannot. After an outage the client
// is back within about a second of the server.
func Dial(ctx context.Context, options client.Options) (client.Client, error) {
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = 100*time.Millisecond, time.Second
	options.ConnectionOptions.DialOptions = slices.Concat([]grpc.DialOption{
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: dialTimeout}),
		grpc.WithChainUnaryInterceptor(awaitServer),
	}, options.ConnectionOptions.DialOptions)

	address := cmp.Or(options.HostPort, client.DefaultHostPort)
	// On one machine compression saves nothing, and takes a quarter of a busy server's time.
	if host, _, _ := net.SplitHostPort(address); options.ConnectionOptions.GrpcCompression == nil && (host == "localhost" || net.ParseIP(host).IsLoopback()) {
		options.ConnectionOptions.GrpcCompression = &client.GrpcCompressionNone{}
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	c, err := client.DialContext(ctx, options)
	if err != nil {
		return nil, fmt.Errorf("cannot reach Temporal at %s (check the address, TLS and the API key): %w", address, err)
	}
	// Other errors are left to the calls that matter, since a key may lack the right to this one.
	namespace := cmp.Or(options.Namespace, client.DefaultNamespace)
	_, err = c.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: namespace})
	if _, missing := errors.AsType[*serviceerror.NamespaceNotFound](err); missing {
		c.Close()
		return nil, fmt.Errorf("there is no namespace %q at %s: create it, or name another", namespace, address)
	}
	return c, nil
}

// awaitServer makes a worker's calls wait for the connection. If they failed, the
// SDK would back off for up to 10 s, however soon the server returned.
func awaitServer(ctx context.Context, method string, request, reply any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	if name := path.Base(method); strings.HasPrefix(name, "Poll") || strings.HasPrefix(name, "Respond") ||
		name == "RecordActivityTaskHeartbeat" || name == "GetWorkflowExecutionHistory" {
		options = append(slices.Clip(options), grpc.WaitForReady(true))
	}
	return invoke(ctx, method, request, reply, conn, options...)
}
