// Package storage reads and writes the places that a spec names by URI.
package storage

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path"
	"strings"
)

// Scheme is a kind of place.
type Scheme string

// The schemes. HTTP stands for https too.
const (
	HTTP      Scheme = "http"
	S3        Scheme = "s3"
	Google    Scheme = "gs"
	Azure     Scheme = "azblob"
	ConfigMap Scheme = "configmap"
	PVC       Scheme = "pvc"
	Generate  Scheme = "generate"
)

// Location is a parsed URI.
type Location struct {
	Scheme Scheme
	// Volume is the name of a ConfigMap, claim or bucket, and Path a clean path
	// within it, "." for its root. Both are empty for other schemes.
	Volume, Path string

	// url is an HTTP location, secrets and all.
	url   *url.URL
	shown string
}

// Parse reads a URI. Its errors never repeat the URI, which may hold a password.
func Parse(uri string) (Location, error) {
	name, rest, _ := strings.Cut(uri, ":")
	switch scheme := Scheme(name); scheme {
	case Generate:
		return Location{Scheme: Generate, shown: uri}, nil
	case HTTP, "https":
		u, err := url.Parse(uri)
		if err != nil || u.Hostname() == "" {
			return Location{}, errors.New("the URL is malformed")
		}
		return fromURL(u), nil
	case S3, Google, Azure, ConfigMap, PVC:
		rest, ok := strings.CutPrefix(rest, "//")
		volume, within, _ := strings.Cut(rest, "/")
		l := Location{Scheme: scheme, Volume: volume}
		if l.Bucket() && (strings.Contains(volume, ":") || strings.Contains(rest, "?")) {
			return Location{}, errors.New("the URI of a bucket takes no password or query: credentials and endpoints are given apart")
		}
		if !ok || !isName(volume) {
			return Location{}, fmt.Errorf("the URI must have the form %s://name/path", scheme)
		}
		within = path.Clean(strings.TrimLeft(within, "/"))
		if !fs.ValidPath(within) {
			return Location{}, errors.New("the path leaves its volume")
		}
		return l.Join(within), nil
	}
	return Location{}, errors.New("the scheme must be https, http, s3, gs, azblob, configmap, pvc or generate")
}

func fromURL(u *url.URL) Location {
	shown := url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}
	return Location{Scheme: HTTP, url: u, shown: shown.String()}
}

// isName reports whether text can stand in a host name or a path, and change the meaning of neither.
func isName(text string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
	return strings.Trim(text, ".") != "" && strings.Trim(text, allowed) == ""
}

// Join returns a place below l.
func (l Location) Join(names ...string) Location {
	if l.Scheme == HTTP {
		return fromURL(l.url.JoinPath(names...))
	}
	l.Path = path.Join(l.Path, path.Join(names...))
	l.shown = string(l.Scheme) + "://" + path.Join(l.Volume, l.Path)
	return l
}

// Bucket reports whether l is in an object store.
func (l Location) Bucket() bool { return l.Scheme == S3 || l.Scheme == Google || l.Scheme == Azure }

// Remote reports whether l is reached through the network.
func (l Location) Remote() bool { return l.Bucket() || l.Scheme == HTTP }

// String is the URI without its user, password and query, where secrets hide.
func (l Location) String() string { return l.shown }
