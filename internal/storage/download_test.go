package storage

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestFailedDownloadsSayWhyAndShowNoSecret(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch name := r.URL.Path[1:]; name {
		case "short":
			w.Header().Set("Content-Length", "100")
			fmt.Fprint(w, "part")
		case "silent":
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		case "dropped":
			panic(http.ErrAbortHandler)
		case "loop":
			http.Redirect(w, r, r.URL.String(), http.StatusFound)
		default:
			code, _ := strconv.Atoi(name)
			http.Error(w, r.URL.String(), code)
		}
	})
	for _, test := range []struct {
		path, want string
		kind       error
	}{
		{"short", "cut short", nil},
		{"silent", "was silent", nil},
		{"dropped", "/dropped: ", nil},
		{"429", "429", nil},
		{"503", "503 Service Unavailable; it was tried for 10ms", nil},
		{"404", "/404: the server answered 404 Not Found: check the URI", ErrNotFound},
		{"403", "403 Forbidden: check the URL's password or signature", ErrDenied},
		{"206", "not with the file", ErrRefused},
		{"loop", "without end", ErrRefused},
	} {
		c := newClient(t, nil, nil).WithPatience(10 * time.Millisecond)
		if test.path == "silent" {
			c.idle = 50 * time.Millisecond
		}
		uri := strings.Replace(server, "//", "//me:hunter2@", 1) + "/" + test.path + "?sig=hunter2"
		_, err := read(t, c, parse(t, uri), "")
		if got := fmt.Sprint(err); !strings.Contains(got, test.want) || strings.Contains(got, "hunter2") ||
			errors.Is(err, ErrRefused) != (test.kind != nil) || test.kind != nil && !errors.Is(err, test.kind) {
			t.Errorf("%s: got %s", test.path, got)
		}
	}
}

// breaking drops its connection after some bytes.
type breaking struct {
	http.ResponseWriter
	left int
}

func (b *breaking) Write(p []byte) (int, error) {
	if len(p) <= b.left {
		b.left -= len(p)
		return b.ResponseWriter.Write(p)
	}
	_, _ = b.ResponseWriter.Write(p[:b.left])
	b.ResponseWriter.(http.Flusher).Flush()
	panic(http.ErrAbortHandler)
}

func TestDownloadGoesOnWhereItBrokeUnlessTheFileChanged(t *testing.T) {
	const text = "the quick brown fox jumps over the lazy dog"
	for _, kind := range []string{"ranges", "no ranges", "no length"} {
		for _, changes := range []bool{false, true} {
			var requests atomic.Int32
			server := serve(t, func(w http.ResponseWriter, r *http.Request) {
				n, content := int(requests.Add(1)), text
				if changes && n > 1 {
					content = strings.ToUpper(text)
				}
				switch kind {
				case "ranges":
					// No one answer holds the whole file.
					w.Header().Set("ETag", strconv.Quote(content[:3]))
					http.ServeContent(&breaking{w, 10}, r, "", time.Time{}, strings.NewReader(content))
				case "no ranges":
					w.Header().Set("Content-Length", strconv.Itoa(len(content)))
					fallthrough
				default:
					_, _ = io.WriteString(&breaking{w, 10 * n}, content)
				}
			})
			got, err := read(t, newClient(t, nil, nil), parse(t, server), "")
			if changes && !errors.Is(err, errChanged) || !changes && (got != text || err != nil) {
				t.Errorf("%s, changed %v: got %q, %v", kind, changes, got, err)
			}
		}
	}
}

func TestRedirectKeepsTheBytesAndPassesOnNoQuery(t *testing.T) {
	mirror := serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		fmt.Fprint(w, "as stored", r.Referer())
	})
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.String() == "/folder/file?sig=hunter2" && r.Header.Get("Authorization") == "Bearer token" {
			http.Redirect(w, r, mirror, http.StatusFound)
		}
	})
	c := newClient(t, map[string]string{"SDPSOLVE_HTTP_AUTHORIZATION": "Bearer token"}, nil)
	if got, err := read(t, c, parse(t, server+"/folder?sig=hunter2").Join("file"), ""); got != "as stored" {
		t.Errorf("got %q, %v", got, err)
	}
}
