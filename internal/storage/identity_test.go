package storage

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/oauth2/jws" //nolint:staticcheck // It checks what package jwt signs.

	"sdpsolve.dev/sdpsolve/internal/storage/storagetest"
)

// tokenServer stands in for every cloud's, and grants what it is asked with the proof "hunter2" or a JWT of key.
type tokenServer struct {
	key     *rsa.PublicKey
	asked   atomic.Int32
	seconds atomic.Int64
	refuses atomic.Bool
}

func (s *tokenServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.asked.Add(1)
	end := time.Now().Add(time.Duration(s.seconds.Load()) * time.Second).Format(time.RFC3339)
	proven := func(field string) bool { return r.PostFormValue(field) == "hunter2" }
	w.Header().Set("Content-Type", "application/json")
	switch path := r.URL.Path; {
	case s.refuses.Load():
		http.Error(w, "hunter2 is not known here", http.StatusNotFound)
	case path == "/sts" && proven("WebIdentityToken") && r.PostFormValue("RoleArn") == "role":
		fmt.Fprintf(w, `<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
<AccessKeyId>tester</AccessKeyId><SecretAccessKey>hunter2</SecretAccessKey><SessionToken>session</SessionToken><Expiration>%s</Expiration>
</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`, end)
	case path == "/agent" && r.Header.Get("Authorization") == "hunter2":
		fmt.Fprintf(w, `{"AccessKeyId": "tester", "SecretAccessKey": "hunter2", "Token": "session", "Expiration": %q}`, end)
	case path == "/computeMetadata/v1/instance/service-accounts/default/token" && r.Header.Get("Metadata-Flavor") == "Google",
		path == "/google" && (proven("refresh_token") || jws.Verify(r.PostFormValue("assertion"), s.key) == nil),
		path == "/tenant/oauth2/v2.0/token" && r.PostFormValue("client_id") == "app" && (proven("client_secret") || proven("client_assertion")):
		fmt.Fprintf(w, `{"access_token": "granted", "token_type": "Bearer", "expires_in": %d}`, s.seconds.Load())
	default:
		w.WriteHeader(http.StatusBadRequest)
	}
}

func TestIdentitiesAreReusedRenewedAndRefused(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 1024)
	must(t, err)
	keyText := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})
	proof := filepath.Join(t.TempDir(), "token")
	must(t, os.WriteFile(proof, []byte("hunter2\n"), 0o600))

	tokens := &tokenServer{key: &key.PublicKey}
	issuer, bucket := serve(t, tokens.ServeHTTP), storagetest.NewS3(t, "127.0.0.1")
	bucket.Fail(func(r *http.Request) bool { return r.Header.Get("X-Amz-Security-Token") != "session" })
	servers := map[string]string{
		"AWS_ENDPOINT_URL_S3": bucket.URL, "AWS_ENDPOINT_URL_STS": issuer + "/sts", "GOOGLE_STORAGE_ENDPOINT": guard(t, bucket.Unsigned),
		"AZURE_STORAGE_SERVICE_ENDPOINT": guard(t, azureBlobs()), "AZURE_AUTHORITY_HOST": issuer + "/",
		"AZURE_STORAGE_ACCOUNT": "me", "AZURE_TENANT_ID": "tenant", "AZURE_CLIENT_ID": "app",
	}
	for name, settings := range map[string]map[string]string{
		"s3 role":         {"AWS_ROLE_ARN": "role", "AWS_WEB_IDENTITY_TOKEN_FILE": proof},
		"s3 pod identity": {"AWS_CONTAINER_CREDENTIALS_FULL_URI": issuer + "/agent", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE": proof},
		"gs key":          {"GOOGLE_CREDENTIALS": fmt.Sprintf(`{"type": "service_account", "token_uri": "%s/google", "private_key": %q}`, issuer, keyText)},
		"gs user":         {"GOOGLE_CREDENTIALS": fmt.Sprintf(`{"type": "authorized_user", "token_uri": "%s/google", "refresh_token": "hunter2"}`, issuer)},
		"gs workload":     {GoogleMetadata: strings.TrimPrefix(issuer, "http://")},
		"azblob secret":   {"AZURE_CLIENT_SECRET": "hunter2"},
		"azblob workload": {"AZURE_FEDERATED_TOKEN_FILE": proof},
	} {
		t.Run(name, func(t *testing.T) {
			maps.Copy(settings, servers)
			uri := strings.Fields(name)[0] + "://data"
			client := func() *Client { return newClient(t, settings, bucket.CA).WithPatience(0) }
			tokens.refuses.Store(false)
			for _, seconds := range []int64{3600, 1} {
				tokens.seconds.Store(seconds)
				tokens.asked.Store(0)
				exercise(t, client(), uri)
				if asked := tokens.asked.Load(); (asked == 1) != (seconds == 3600) {
					t.Errorf("a token of %d s was asked for %d times", seconds, asked)
				}
			}
			tokens.refuses.Store(true)
			if _, err := read(t, client(), parse(t, uri+"/p"), ""); !errors.Is(err, ErrDenied) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("a refused identity gives %v", err)
			}
		})
	}
}
