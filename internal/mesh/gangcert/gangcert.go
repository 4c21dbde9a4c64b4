// Package gangcert makes and loads the credential of one gang of processes.
//
// All of a gang's processes hold the same key and self-signed certificate, and
// trust that certificate alone. There is no authority whose key could leak.
package gangcert

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// The keys of a Secret of type kubernetes.io/tls.
const (
	certificateFile = "tls.crt"
	keyFile         = "tls.key"
)

// ServerName is the name in every certificate. It is only compared, never resolved.
const ServerName = "gang.sdpsolve.invalid"

// Bundle is a certificate and its key, in PEM.
type Bundle struct{ Certificate, Key []byte }

// New returns a fresh credential.
func New() (Bundle, error) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		return Bundle{}, fmt.Errorf("making the gang's key: %w", err)
	}
	// It lasts as long as its solve, so neither a long queue nor a node's wrong
	// clock may end it. The second date is RFC 5280's "no expiry".
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: ServerName},
		DNSNames:    []string{ServerName},
		NotBefore:   time.Unix(0, 0),
		NotAfter:    time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		return Bundle{}, fmt.Errorf("making the gang's certificate: %w", err)
	}
	key, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		return Bundle{}, fmt.Errorf("encoding the gang's key: %w", err)
	}
	return Bundle{
		Certificate: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		Key:         pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
	}, nil
}

// Data returns the contents of a Secret of type kubernetes.io/tls.
func (b Bundle) Data() map[string][]byte {
	return map[string][]byte{certificateFile: b.Certificate, keyFile: b.Key}
}

// Load reads a folder where such a Secret is mounted.
func Load(dir string) (b Bundle, err error) {
	if b.Certificate, err = os.ReadFile(filepath.Join(dir, certificateFile)); err != nil {
		return Bundle{}, fmt.Errorf("reading the gang's certificate: %w", err)
	}
	if b.Key, err = os.ReadFile(filepath.Join(dir, keyFile)); err != nil {
		return Bundle{}, fmt.Errorf("reading the gang's key: %w", err)
	}
	return b, nil
}

// TLS returns the configuration of both ends of a connection within the gang.
func (b Bundle) TLS() (*tls.Config, error) {
	pair, err := tls.X509KeyPair(b.Certificate, b.Key)
	if err != nil {
		return nil, fmt.Errorf("the gang's certificate: %w", err)
	}
	trusted := x509.NewCertPool()
	trusted.AddCert(pair.Leaf)
	return &tls.Config{
		MinVersion:                  tls.VersionTLS13,
		Certificates:                []tls.Certificate{pair},
		ServerName:                  ServerName,
		RootCAs:                     trusted,
		ClientCAs:                   trusted,
		ClientAuth:                  tls.RequireAndVerifyClientCert,
		SessionTicketsDisabled:      true,
		DynamicRecordSizingDisabled: true,
	}, nil
}
