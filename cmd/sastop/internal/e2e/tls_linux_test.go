package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"testing"
	"time"
)

// serveTLS puts mutual TLS in front of the shared deployment. One self-signed
// certificate, in cert.pem and key.pem, serves as both ends and as their CA.
func (u *user) serveTLS(name string) (address string) {
	public, private, err := ed25519.GenerateKey(nil)
	check(u.T, err)
	template := &x509.Certificate{DNSNames: []string{name}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(u.T, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(u.T, err)
	u.write("cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	u.write("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))

	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM([]byte(u.read("cert.pem")))
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}},
		ClientAuth:   tls.RequireAndVerifyClientCert, ClientCAs: trusted, NextProtos: []string{"h2"},
	})
	check(u.T, err)
	u.Cleanup(func() { _ = listener.Close() })
	backend := deployment.Address(u.T)
	go func() {
		for {
			front, err := listener.Accept()
			if err != nil {
				return
			}
			if back, err := net.Dial("tcp", backend); err == nil {
				go relay(front, back)
				go relay(back, front)
			}
		}
	}()
	return listener.Addr().String()
}

func relay(to, from net.Conn) {
	_, _ = io.Copy(to, from)
	_ = to.Close()
}

func TestTheTLSFlags(t *testing.T) {
	u := newUser(t)
	u.write("spec.yaml", bowlSpec(10, "seed: 443"))
	line := "sastop run spec.yaml --json --address " + u.serveTLS("temporal.test") + " --tls-ca-path cert.pem --tls-server-name temporal.test"
	u.ok(line + " --tls-cert-path cert.pem --tls-key-path key.pem -- sim").sameAs(u.ok(inProcess))
	u.start(line+" -- sim").exits(1).says("cannot reach Temporal", "TLS")
}
