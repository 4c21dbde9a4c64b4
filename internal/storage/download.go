package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

// idleLimit is how long a server may send nothing.
const idleLimit = 2 * time.Minute

func download(ctx context.Context, l Location, idle time.Duration) (io.ReadCloser, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	body := &watchedBody{idle: idle, cancel: cancel}
	body.timer = time.AfterFunc(idle, func() { cancel(fmt.Errorf("the server sent nothing for %v", idle)) })
	if err := body.get(ctx, l.url.String()); err != nil {
		body.Close()
		return nil, fmt.Errorf("%s: %w", l, err)
	}
	return body, nil
}

// watchedBody is a response that fails when its server falls silent.
type watchedBody struct {
	body   io.ReadCloser
	idle   time.Duration
	timer  *time.Timer
	cancel context.CancelCauseFunc
}

func (w *watchedBody) get(ctx context.Context, uri string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, uri, nil)
	if err != nil {
		return withoutURL(err)
	}
	// The digest is that of the stored bytes, so nothing may unpack them on the way.
	request.Header.Set("Accept-Encoding", "identity")
	response, err := http.DefaultClient.Do(request) //nolint:bodyclose // Close does.
	if err != nil {
		return withoutURL(err)
	}
	w.body = response.Body
	code := response.StatusCode
	if code == http.StatusOK {
		return nil
	}
	err = fmt.Errorf("the server answered %d %s", code, http.StatusText(code))
	if code >= 500 || code == http.StatusRequestTimeout || code == http.StatusTooManyRequests {
		return err
	}
	return refusedError{err}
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
	w.timer.Stop()
	w.cancel(nil)
	if w.body == nil {
		return nil
	}
	return w.body.Close()
}

// withoutURL drops the URL, whose query may hold a signature, from an error of net/http.
func withoutURL(err error) error {
	if urlError, ok := errors.AsType[*url.Error](err); ok {
		return urlError.Err
	}
	return err
}
