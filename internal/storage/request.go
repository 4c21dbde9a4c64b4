package storage

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// call is a request that can be sent again.
type call struct {
	method string
	at     Location
	query  url.Values
	header http.Header
	body   *io.SectionReader
}

// send makes one try at a call. The response is a success, and its body fails if the server falls silent.
func (c *Client) send(ctx context.Context, call call) (*http.Response, error) {
	s, err := c.service(call.at)
	if err != nil {
		return nil, err
	}
	response, err := c.exchange(ctx, s, call)
	if bucket, ok := s.(*s3); ok && err == nil && bucket.learnRegion(response) {
		response.Body.Close()
		response, err = c.exchange(ctx, s, call)
	}
	if err != nil {
		return nil, err
	}
	if response.StatusCode/100 != 2 {
		defer response.Body.Close()
		return nil, answerError(response.StatusCode, errorCode(response), s.ifDenied())
	}
	return response, nil
}

func (c *Client) exchange(ctx context.Context, s service, call call) (*http.Response, error) {
	request, err := prepare(ctx, s, call)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	timer := time.AfterFunc(c.idle, func() { cancel(fmt.Errorf("the server was silent for %v", c.idle)) })
	defer timer.Stop()
	if request.ContentLength > 0 {
		request.GetBody = func() (io.ReadCloser, error) {
			return io.NopCloser(io.TeeReader(io.NewSectionReader(call.body, 0, call.body.Size()), postponer{timer, c.idle})), nil
		}
		request.Body, _ = request.GetBody()
	}
	response, err := c.http.Do(request.WithContext(ctx))
	if err != nil {
		cancel(nil)
		return nil, transportError(err)
	}
	response.Body = &watchedBody{response.Body, postponer{timer, c.idle}, cancel}
	return response, nil
}

// prepare returns a call's request, signed but without its body.
func prepare(ctx context.Context, s service, call call) (*http.Request, error) {
	address := s.address(call.at)
	if call.query != nil {
		address.RawQuery = strings.TrimPrefix(address.RawQuery+"&"+call.query.Encode(), "&")
	}
	request, err := http.NewRequestWithContext(ctx, call.method, address.String(), nil)
	if err != nil {
		return nil, refusedError{transportError(err), ErrRefused}
	}
	// The digest is that of the stored bytes, so nothing may unpack them on the way.
	request.Header.Set("Accept-Encoding", "identity")
	maps.Copy(request.Header, call.header)
	digest := sha256.New()
	if call.body != nil {
		// MD5 is the one check of an upload that all three kinds of bucket make.
		check := md5.New()
		if _, err := io.Copy(io.MultiWriter(digest, check), io.NewSectionReader(call.body, 0, call.body.Size())); err != nil {
			return nil, err
		}
		request.ContentLength = call.body.Size()
		request.Header.Set("Content-MD5", base64.StdEncoding.EncodeToString(check.Sum(nil)))
	}
	return request, s.authorize(request, digest.Sum(nil))
}

// postponer restarts a timer whenever bytes pass.
type postponer struct {
	timer *time.Timer
	idle  time.Duration
}

func (p postponer) Write(data []byte) (int, error) {
	p.timer.Reset(p.idle)
	return len(data), nil
}

// watchedBody is a response that fails when its server falls silent.
type watchedBody struct {
	body io.ReadCloser
	postponer
	cancel context.CancelCauseFunc
}

func (w *watchedBody) Read(p []byte) (int, error) {
	w.timer.Reset(w.idle)
	defer w.timer.Stop()
	n, err := w.body.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		// A reader of gzip would take that error for a damaged file, which is not retried.
		err = errors.New("the download was cut short")
	}
	return n, err
}

func (w *watchedBody) Close() error {
	defer w.cancel(nil)
	w.timer.Stop()
	return w.body.Close()
}

// endpoint reads the address of a server from a setting, or takes the usual one.
func endpoint(settings Settings, name, usual string) (*url.URL, error) {
	text := settings(name)
	if text == "" {
		text = usual
	}
	u, err := url.Parse(strings.TrimRight(text, "/"))
	if err != nil || u.Host == "" || u.User != nil || u.RawQuery != "" || (u.Scheme != "https" && u.Scheme != "http") {
		return nil, refuse(ErrRefused, "%s must have the form https://host[:port][/path]", name)
	}
	return u, nil
}

// below returns base with a path added, escaped in the one way that signatures allow.
func below(base *url.URL, path string) *url.URL {
	u := *base
	u.Path += "/" + path
	u.RawPath = strings.NewReplacer("+", "%20", "%2F", "/").Replace(url.QueryEscape(u.Path))
	return &u
}
