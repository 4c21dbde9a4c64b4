package storage

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"sdpsolve.dev/sdpsolve/internal/storage/storagetest"
)

// exercise writes, reads and deletes an object with an awkward name, whole and in parts.
func exercise(t *testing.T, c *Client, bucket string) {
	t.Helper()
	c.partSize = 1000
	folder := parse(t, bucket).Join("a b+c", "é=%2F#&(1)")
	must(t, c.Probe(t.Context(), folder))
	l, path := folder.Join("file"), filepath.Join(t.TempDir(), "file")
	for _, repeats := range []int{1, 700} {
		text := strings.Repeat("abc", repeats)
		must(t, os.WriteFile(path, []byte(text), 0o600))
		must(t, c.Put(t.Context(), l, path))
		if got, err := read(t, c, l, ""); got != text {
			t.Fatalf("%d bytes came back of %d: %v", len(got), len(text), err)
		}
	}
	must(t, c.Delete(t.Context(), l))
	must(t, c.Delete(t.Context(), l))
	if _, err := read(t, c, l, ""); !errors.Is(err, ErrNotFound) {
		t.Errorf("a deleted object gives %v", err)
	}
}

func TestS3ThatFailsEveryThirdRequest(t *testing.T) {
	t.Parallel()
	server := storagetest.NewS3(t, "127.0.0.1")
	var requests atomic.Int32
	server.Fail(func(*http.Request) bool { return requests.Add(1)%3 == 0 })
	exercise(t, newClient(t, server.Settings(), server.CA), "s3://data")
	if keys := server.Keys(); len(keys) > 0 || server.Failed() == 0 {
		t.Errorf("%v are left, after %d failures", keys, server.Failed())
	}
}

func TestS3Refusals(t *testing.T) {
	server := storagetest.NewS3(t, "127.0.0.1")
	server.Put("p", []byte("text"))
	for _, test := range []struct {
		id, secret, uri string
		ca              []byte
		kind            error
		want            string
	}{
		{"tester", "hunter2", "s3://data/q", server.CA, ErrNotFound, "s3://data/q: the server answered 404 Not Found (NoSuchKey)"},
		{"tester", "hunter2", "s3://other/p", server.CA, ErrNotFound, "(NoSuchBucket)"},
		{"tester", "wrong", "s3://data/p", server.CA, ErrDenied, "403 Forbidden (SignatureDoesNotMatch): check the credentials"},
		{"", "", "s3://data/p", server.CA, ErrDenied, "no credentials were given: set AWS_ACCESS_KEY_ID"},
		{"tester", "", "s3://data/p", server.CA, ErrDenied, "must be given together"},
		{"tester", "hunter2", "s3://data/p", nil, ErrRefused, "spec.storage.caConfigMapName"},
	} {
		settings := server.Settings()
		settings["AWS_ACCESS_KEY_ID"], settings["AWS_SECRET_ACCESS_KEY"] = test.id, test.secret
		_, err := read(t, newClient(t, settings, test.ca), parse(t, test.uri), "")
		if got := fmt.Sprint(err); !errors.Is(err, test.kind) || !strings.Contains(got, test.want) || strings.Contains(got, "Signature=") {
			t.Errorf("got %v, want %s", err, test.want)
		}
	}
}

func TestASetIsNeverVouchedForByAnEarlierOne(t *testing.T) {
	server, dir := storagetest.NewS3(t, "127.0.0.1"), t.TempDir()
	for _, name := range []string{"first", "second", "last"} {
		server.Put(name, []byte("old"))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("new"), 0o600))
	}
	server.Fail(func(r *http.Request) bool { return r.URL.Path == "/data/second" })
	err := newClient(t, server.Settings(), server.CA).WithPatience(0).PutSet(t.Context(), parse(t, "s3://data"), dir, "first", "second", "last")
	if err == nil || errors.Is(err, ErrRefused) || slices.Contains(server.Keys(), "last") {
		t.Errorf("got %v, and the bucket has %v", err, server.Keys())
	}
}

func TestAnUploadThatOnlySeemsToSucceedFails(t *testing.T) {
	var aborted atomic.Bool
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == "/data/moved":
			http.Redirect(w, r, "/data/login", http.StatusFound)
		case r.URL.Query().Has("uploads"):
			fmt.Fprint(w, "<InitiateMultipartUploadResult><UploadId>1</UploadId></InitiateMultipartUploadResult>")
		case r.Method == http.MethodPost:
			fmt.Fprint(w, "<Error><Code>InternalError</Code></Error>")
		case r.Method == http.MethodDelete:
			aborted.Store(true)
		}
	})
	c := newClient(t, map[string]string{"AWS_ENDPOINT_URL": server}, nil).WithPatience(0)
	c.partSize = 2
	if err := c.put(t.Context(), parse(t, "s3://data/moved"), section([]byte("a"))); err == nil {
		t.Error("a redirected upload succeeded")
	}
	if err := c.put(t.Context(), parse(t, "s3://data/parts"), section([]byte("abc"))); err == nil || !aborted.Load() {
		t.Errorf("parts that were not joined give %v; aborted: %v", err, aborted.Load())
	}
}

// azureBlobs is the little of the Blob service that a client uses.
func azureBlobs() http.Handler {
	var mutex sync.Mutex
	blobs, blocks := map[string]string{}, map[string]string{}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mutex.Lock()
		defer mutex.Unlock()
		body, _ := io.ReadAll(r.Body)
		name, query := r.URL.Path, r.URL.Query()
		blob, exists := blobs[name]
		var list struct{ Latest []string }
		switch {
		case r.Method != http.MethodPut && !exists:
			w.WriteHeader(http.StatusNotFound)
		case r.Method == http.MethodGet:
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader(blob))
		case r.Method == http.MethodDelete:
			delete(blobs, name)
		case query.Get("comp") == "block":
			blocks[query.Get("blockid")] = string(body)
		case query.Get("comp") == "blocklist" && xml.Unmarshal(body, &list) == nil:
			blobs[name] = ""
			for _, id := range list.Latest {
				blobs[name] += blocks[id]
			}
		case r.Header.Get("X-Ms-Blob-Type") == "BlockBlob":
			blobs[name] = string(body)
		default:
			w.WriteHeader(http.StatusBadRequest)
		}
	})
}

// guard serves the requests that bear the token or the signature "granted".
func guard(t *testing.T, objects http.Handler) string {
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		if cmp.Or(r.Header.Get("Authorization"), "Bearer "+r.URL.Query().Get("sig")) != "Bearer granted" {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		objects.ServeHTTP(w, r)
	})
}

func TestAzureWithASignature(t *testing.T) {
	exercise(t, newClient(t, map[string]string{
		"AZURE_STORAGE_ACCOUNT": "me", "AZURE_STORAGE_SERVICE_ENDPOINT": guard(t, azureBlobs()), "AZURE_STORAGE_SAS_TOKEN": "sv=1&sig=granted",
	}, nil), "azblob://data")
}

// TestAzurite checks the Shared Key scheme against Microsoft's emulator.
func TestAzurite(t *testing.T) {
	server := os.Getenv("SDPSOLVE_AZURITE")
	if server == "" {
		t.Skip("SDPSOLVE_AZURITE does not name a fresh azurite-blob with AZURITE_ACCOUNTS=tester:a2V5")
	}
	settings := map[string]string{"AZURE_STORAGE_ACCOUNT": "tester", "AZURE_STORAGE_SERVICE_ENDPOINT": server + "/tester", "AZURE_STORAGE_KEY": "a2V5"}
	c := newClient(t, settings, nil)
	_, err := c.do(t.Context(), call{
		method: http.MethodPut, at: Location{Scheme: Azure, Volume: "data"}, query: map[string][]string{"restype": {"container"}},
	})
	must(t, err)
	exercise(t, c, "azblob://data")
	settings["AZURE_STORAGE_KEY"] = "b3RoZXI="
	if err := newClient(t, settings, nil).Probe(t.Context(), parse(t, "azblob://data")); !errors.Is(err, ErrDenied) {
		t.Errorf("a wrong key gives %v", err)
	}
}

func TestSharedKeyStringToSign(t *testing.T) {
	a := &azure{account: "me"}
	request, err := http.NewRequest(http.MethodPut, "https://me.blob.core.windows.net/data/a%20b?comp=block&blockid=QQ%3D%3D", strings.NewReader("abc"))
	must(t, err)
	request.Header = http.Header{"X-Ms-Version": {"V"}, "X-Ms-Date": {"D"}, "Content-Md5": {"M"}, "Range": {"R"}}
	const want = "PUT\n\n\n3\nM\n\n\n\n\n\n\nR\nx-ms-date:D\nx-ms-version:V\n/me/data/a%20b\nblockid:QQ==\ncomp:block"
	if got := a.stringToSign(request); got != want {
		t.Errorf("got %q", got)
	}
}
