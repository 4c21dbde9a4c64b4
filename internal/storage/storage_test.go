package storage

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

func parse(t *testing.T, uri string) Location {
	t.Helper()
	l, err := Parse(uri)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestParse(t *testing.T) {
	for uri, want := range map[string]string{
		"https://me:secret@example.com:8443/p.gz?sig=secret": "https://example.com:8443/p.gz",
		"pvc://data":              "pvc://data",
		"pvc://data//a/./b/":      "pvc://data/a/b",
		"configmap://name/key":    "configmap://name/key",
		"generate:maxcut?n=3":     "generate:maxcut?n=3",
		"pvc://data/a/../../b":    "the path leaves its volume",
		"pvc:data":                "the URI must have the form pvc://name/path",
		"https://me:secret@[/p":   "the URL is malformed",
		"ftp://me:secret@a/b.txt": "the scheme must be https, http, configmap, pvc or generate",
	} {
		l, err := Parse(uri)
		got := l.String()
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %s", uri, got)
		}
	}
}

func TestDownload(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch name := r.URL.Path[1:]; name {
		case "whole":
			w.Header().Set("Content-Encoding", "gzip")
			fmt.Fprint(w, "as stored")
		case "short":
			w.Header().Set("Content-Length", "100")
			fmt.Fprint(w, "part")
		case "silent":
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		case "dropped":
			panic(http.ErrAbortHandler)
		default:
			code, _ := strconv.Atoi(name)
			w.WriteHeader(code)
		}
	}))
	defer server.Close()

	for _, test := range []struct {
		path, want string
		refused    bool
	}{
		{"whole", "as stored", false},
		{"short", "cut short", false},
		{"silent", "sent nothing", false},
		{"dropped", "/dropped: ", false},
		{"404", "/404: the server answered 404 Not Found", true},
		{"403", "403 Forbidden", true},
		{"429", "429", false},
		{"503", "503", false},
	} {
		idle := time.Minute
		if test.path == "silent" {
			idle = 50 * time.Millisecond
		}
		var data []byte
		body, err := download(t.Context(), parse(t, server.URL+"/"+test.path+"?sig=secret"), idle)
		if err == nil {
			data, err = io.ReadAll(body)
			body.Close()
		}
		got := fmt.Sprint(string(data), err)
		if !strings.Contains(got, test.want) || strings.Contains(got, "secret") || errors.Is(err, ErrRefused) != test.refused {
			t.Errorf("%s: got %s", test.path, got)
		}
	}
}

func TestPathsStayInTheirVolume(t *testing.T) {
	mount, outside := t.TempDir(), t.TempDir()
	if err := errors.Join(os.WriteFile(filepath.Join(outside, "p"), nil, 0o600), os.Symlink(outside, filepath.Join(mount, "link"))); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(t.Context(), parse(t, "pvc://data/link/p"), mount); err == nil {
		t.Error("a file outside the volume was opened")
	}
	if _, err := MakeDir(parse(t, "pvc://data/link/out"), mount); err == nil {
		t.Error("a folder was made outside the volume")
	}
	if dir, err := MakeDir(parse(t, "pvc://data").Join("a", "b"), mount); err != nil || dir != filepath.Join(mount, "a", "b") {
		t.Errorf("got %s, %v", dir, err)
	}
}

func TestOnlyAConfigMapIsWorthWaitingFor(t *testing.T) {
	for uri, refused := range map[string]bool{"pvc://data/p": true, "configmap://name/p": false} {
		_, err := Open(t.Context(), parse(t, uri), t.TempDir())
		if errors.Is(err, ErrRefused) != refused || !strings.HasPrefix(fmt.Sprint(err), uri) {
			t.Errorf("%s: got %v", uri, err)
		}
	}
}
