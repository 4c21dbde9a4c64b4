// Package storage finds and opens the places that a spec names by URI.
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
	ConfigMap Scheme = "configmap"
	PVC       Scheme = "pvc"
	Generate  Scheme = "generate"
)

// Location is a parsed URI.
type Location struct {
	Scheme Scheme
	// Volume is the name of a ConfigMap or claim, and Path a clean path within
	// it, "." for its root. Both are empty for other schemes.
	Volume, Path string

	uri, shown string
}

// Parse reads a URI. Its errors never repeat the URI, which may hold a password.
func Parse(uri string) (Location, error) {
	scheme, rest, _ := strings.Cut(uri, ":")
	switch scheme {
	case "generate":
		return Location{Scheme: Generate, uri: uri, shown: uri}, nil
	case "http", "https":
		u, err := url.Parse(uri)
		if err != nil || u.Hostname() == "" {
			return Location{}, errors.New("the URL is malformed")
		}
		shown := url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}
		return Location{Scheme: HTTP, uri: uri, shown: shown.String()}, nil
	case "configmap", "pvc":
		rest, ok := strings.CutPrefix(rest, "//")
		volume, within, _ := strings.Cut(rest, "/")
		if !ok || volume == "" {
			return Location{}, fmt.Errorf("the URI must have the form %s://name/path", scheme)
		}
		within = path.Clean(strings.TrimLeft(within, "/"))
		if !fs.ValidPath(within) {
			return Location{}, errors.New("the path leaves its volume")
		}
		return Location{Scheme: Scheme(scheme), Volume: volume}.Join(within), nil
	}
	return Location{}, errors.New("the scheme must be https, http, configmap, pvc or generate")
}

// Join returns a place below l, which is in a volume.
func (l Location) Join(names ...string) Location {
	l.Path = path.Join(l.Path, path.Join(names...))
	l.uri = string(l.Scheme) + "://" + path.Join(l.Volume, l.Path)
	l.shown = l.uri
	return l
}

// String is the URI without its user, password and query, where secrets hide.
func (l Location) String() string { return l.shown }
