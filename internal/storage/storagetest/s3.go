// Package storagetest runs an S3 server for tests.
package storagetest

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// The server's one bucket, its region, and the keys that it accepts.
const (
	Bucket    = "data"
	Region    = "eu-test-1"
	AccessKey = "tester"
	SecretKey = "hunter2"
)

// S3 is gofakes3, behind TLS and a check of each request's signature.
type S3 struct {
	URL string
	// CA is the PEM certificate of the server.
	CA []byte
	// Unsigned serves the same objects and checks nothing.
	Unsigned http.Handler

	t       *testing.T
	objects *s3mem.Backend
	down    atomic.Pointer[func(*http.Request) bool]
	failed  atomic.Int64
}

// NewS3 serves an empty bucket at an IP address of this machine, until the test ends.
func NewS3(t *testing.T, host string) *S3 {
	s := &S3{t: t, objects: s3mem.New()}
	s.must(s.objects.CreateBucket(Bucket))
	s.Unsigned = gofakes3.New(s.objects).Server()

	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.must(err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.ParseIP(host)}, NotAfter: time.Now().Add(24 * time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	s.must(err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", net.JoinHostPort(host, "0"))
	s.must(err)
	server := &httptest.Server{
		Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(s.serve), ErrorLog: log.New(io.Discard, "", 0)},
		TLS: &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: key}}},
	}
	server.StartTLS()
	t.Cleanup(server.Close)
	s.URL, s.CA = server.URL, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	return s
}

func (s *S3) must(err error) {
	if err != nil {
		s.t.Fatal(err)
	}
}

// Settings returns what a client needs to reach the server.
func (s *S3) Settings() map[string]string {
	return map[string]string{"AWS_ENDPOINT_URL_S3": s.URL, "AWS_ACCESS_KEY_ID": AccessKey, "AWS_SECRET_ACCESS_KEY": SecretKey}
}

// Put stores an object.
func (s *S3) Put(key string, data []byte) {
	_, err := s.objects.PutObject(Bucket, key, map[string]string{}, bytes.NewReader(data), int64(len(data)), nil)
	s.must(err)
}

// Keys lists the objects in order.
func (s *S3) Keys() (keys []string) {
	list, err := s.objects.ListBucket(Bucket, nil, gofakes3.ListBucketPage{})
	s.must(err)
	for _, object := range list.Contents {
		keys = append(keys, object.Key)
	}
	return keys
}

// Fail makes the server fail the requests that down picks, by a 503 and a dropped connection in turn. Nil ends that.
func (s *S3) Fail(down func(*http.Request) bool) { s.down.Store(&down) }

// Failed counts the requests that Fail has failed.
func (s *S3) Failed() int64 { return s.failed.Load() }

func (s *S3) serve(w http.ResponseWriter, r *http.Request) {
	if down := s.down.Load(); down != nil && *down != nil && (*down)(r) {
		if s.failed.Add(1)%2 == 0 {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	if status, code := authenticate(r); code != "" {
		w.Header().Set("X-Amz-Bucket-Region", Region)
		w.WriteHeader(status)
		fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%s</Message></Error>", code, r.Header.Get("Authorization"))
		return
	}
	s.Unsigned.ServeHTTP(w, r)
}

var authorization = regexp.MustCompile(`^AWS4-HMAC-SHA256 Credential=([^/]+)/([^,]+), ?SignedHeaders=([^,]+), ?Signature=(.+)$`)

// authenticate checks Signature Version 4 from what came over the wire, as Amazon does.
func authenticate(r *http.Request) (status int, code string) {
	fields := authorization.FindStringSubmatch(r.Header.Get("Authorization"))
	if fields == nil || fields[1] != AccessKey {
		return http.StatusForbidden, "AccessDenied"
	}
	scope, signed, signature := fields[2], fields[3], fields[4]
	if !strings.HasSuffix(scope, "/"+Region+"/s3/aws4_request") {
		return http.StatusBadRequest, "AuthorizationHeaderMalformed"
	}
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))

	var path strings.Builder
	for _, b := range []byte(r.URL.Path) {
		if 'a' <= b|0x20 && b|0x20 <= 'z' || strings.IndexByte("0123456789-._~/", b) >= 0 {
			path.WriteByte(b)
		} else {
			fmt.Fprintf(&path, "%%%02X", b)
		}
	}
	lines := []string{r.Method, path.String(), strings.Join(slices.Sorted(strings.SplitSeq(r.URL.RawQuery, "&")), "&")}
	r.Header.Set("Host", r.Host)
	for name := range strings.SplitSeq(signed, ";") {
		lines = append(lines, name+":"+r.Header.Get(name))
	}
	lines = append(lines, "", signed, fmt.Sprintf("%x", sha256.Sum256(body)))
	text := fmt.Sprintf("AWS4-HMAC-SHA256\n%s\n%s\n%x", r.Header.Get("X-Amz-Date"), scope, sha256.Sum256([]byte(strings.Join(lines, "\n"))))

	key := []byte("AWS4" + SecretKey)
	for _, part := range append(strings.Split(scope, "/"), text) {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(part))
		key = mac.Sum(nil)
	}
	if fmt.Sprintf("%x", key) != signature {
		return http.StatusForbidden, "SignatureDoesNotMatch"
	}
	return http.StatusOK, ""
}
