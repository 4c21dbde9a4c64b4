package storage

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"sync"
	"time"
)

// Settings looks up a credential or an endpoint by the name of its usual
// environment variable. Nothing else is consulted, and no address is probed.
type Settings func(name string) string

// Config describes a Client.
type Config struct {
	Settings Settings
	// CA holds PEM certificates to trust as well as the system's.
	CA []byte
	// Patience is how long a server may keep failing before it is given up.
	Patience time.Duration
	// Warn is told of each failure that is tried again.
	Warn func(message string)
}

// Client reaches remote locations. It may be used concurrently.
type Client struct {
	config   Config
	http     *http.Client
	services *sync.Map
	// idle is how long a transfer may stand still.
	idle time.Duration
	// partSize is the most that one request uploads.
	partSize int64
}

// service is what differs between the kinds of server.
type service interface {
	address(Location) *url.URL
	// authorize adds credentials to a request whose body has the given SHA-256.
	authorize(request *http.Request, digest []byte) error
	// ifDenied says what to do about a 403.
	ifDenied() string
}

// NewClient returns a client. It has not yet used the network.
func NewClient(config Config) (*Client, error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if config.CA != nil {
		roots, err := x509.SystemCertPool()
		if err != nil {
			roots = x509.NewCertPool()
		}
		if !roots.AppendCertsFromPEM(config.CA) {
			return nil, refuse(ErrRefused, "it holds no PEM certificate")
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: roots}
	}
	return &Client{
		config: config, http: &http.Client{Transport: transport, CheckRedirect: checkRedirect},
		services: new(sync.Map), idle: time.Minute, partSize: 64 << 20,
	}, nil
}

// WithPatience returns a client that shares c's connections and tokens.
func (c *Client) WithPatience(patience time.Duration) *Client {
	other := *c
	other.config.Patience = patience
	return &other
}

func checkRedirect(next *http.Request, earlier []*http.Request) error {
	first := earlier[0]
	switch {
	case first.Method != http.MethodGet, first.Header.Get("X-Amz-Date") != "":
		// A signature does not hold elsewhere, and net/http would turn a PUT into a GET that succeeds.
		return http.ErrUseLastResponse
	case first.URL.Scheme == "https" && next.URL.Scheme != "https":
		return refuse(ErrRefused, "the server redirects from https to http")
	case len(earlier) >= 10:
		return refuse(ErrRefused, "the server redirects without end")
	}
	// It would hand our query to the next server.
	next.Header.Del("Referer")
	return nil
}

// service returns the service of a location. Each bucket has its own, for its region.
func (c *Client) service(l Location) (service, error) {
	key := string(l.Scheme) + ":" + l.Volume
	if known, ok := c.services.Load(key); ok {
		return known.(service), nil
	}
	var s service
	var err error
	switch l.Scheme {
	case S3:
		s, err = newS3(c.config.Settings, c.tokenClient())
	case Google:
		s, err = newGoogle(c.config.Settings, c.tokenClient())
	case Azure:
		s, err = newAzure(c.config.Settings, c.tokenClient())
	default:
		s = web{c.config.Settings("SDPSOLVE_HTTP_AUTHORIZATION")}
	}
	if err != nil {
		return nil, err
	}
	c.services.Store(key, s)
	return s, nil
}

// retry calls try until it succeeds, is refused, or has failed for the client's patience.
func (c *Client) retry(ctx context.Context, l Location, try func() error) error {
	var since time.Time
	for pause := min(250*time.Millisecond, c.config.Patience/8); ; pause = min(2*pause, 10*time.Second) {
		err := try()
		if err == nil || errors.Is(err, ErrRefused) || ctx.Err() != nil {
			return err
		}
		if since.IsZero() {
			since = time.Now()
		}
		left := c.config.Patience - time.Since(since)
		if left <= 0 {
			return fmt.Errorf("%w; it was tried for %v", err, c.config.Patience)
		}
		c.config.Warn(fmt.Sprintf("%s: %v; trying again", l, err))
		select {
		case <-time.After(min(pause+rand.N(pause/2+1), left)):
		case <-ctx.Done():
			return err
		}
	}
}

// web is a plain HTTP server.
type web struct{ authorization string }

func (web) address(l Location) *url.URL { return new(*l.url) }

func (w web) authorize(request *http.Request, _ []byte) error {
	if w.authorization != "" {
		request.Header.Set("Authorization", w.authorization)
	}
	return nil
}

func (web) ifDenied() string {
	return "check the URL's password or signature, which may have expired, or SDPSOLVE_HTTP_AUTHORIZATION"
}
