package storage

import (
	"cmp"
	"crypto/tls"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
)

var (
	// ErrRefused marks a failure that trying again will not mend.
	ErrRefused = errors.New("refused")
	// ErrNotFound is the ErrRefused of a missing file or bucket.
	ErrNotFound = errors.New("not found")
	// ErrDenied is the ErrRefused of missing credentials or rights.
	ErrDenied = errors.New("denied")
)

type refusedError struct {
	error
	kind error
}

func (e refusedError) Is(target error) bool { return target == ErrRefused || target == e.kind }
func (e refusedError) Unwrap() error        { return e.error }

func refuse(kind error, format string, args ...any) error {
	return refusedError{fmt.Errorf(format, args...), kind}
}

// answerLimit bounds an answer that is not a file.
const answerLimit = 1 << 20

// errorCode returns the word by which a bucket names a failure. The rest of
// its answer is never shown, since it may repeat the request's signature.
func errorCode(response *http.Response) string {
	var body struct {
		Code   string
		Nested string `xml:"Error>Code"`
	}
	_ = xml.NewDecoder(io.LimitReader(response.Body, answerLimit)).Decode(&body)
	if code := cmp.Or(body.Code, body.Nested); isName(code) && len(code) <= 64 {
		return code
	}
	return ""
}

// answerError classes an unwanted answer. ifDenied says what to do about missing rights.
func answerError(status int, code, ifDenied string) error {
	answer := fmt.Sprintf("the server answered %d %s", status, http.StatusText(status))
	if code != "" {
		answer += " (" + code + ")"
	}
	switch code {
	case "RequestTimeout", "OperationAborted", "IncompleteBody", "BadDigest", "Md5Mismatch":
		return errors.New(answer)
	case "ExpiredToken", "InvalidToken":
		status = http.StatusForbidden
	}
	switch {
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return refuse(ErrDenied, "%s: %s", answer, ifDenied)
	case status == http.StatusNotFound:
		return refuse(ErrNotFound, "%s: check the URI, or put the file there", answer)
	case status == http.StatusRequestTimeout, status == http.StatusTooManyRequests,
		status >= http.StatusInternalServerError && status != http.StatusNotImplemented:
		return errors.New(answer)
	}
	return refuse(ErrRefused, "%s", answer)
}

// transportError classes an error of net/http, and drops its URL, whose query may hold a signature.
func transportError(err error) error {
	if urlError, ok := errors.AsType[*url.Error](err); ok {
		err = urlError.Err
	}
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return refuse(ErrRefused, "%w: name a private authority in spec.storage.caConfigMapName, or on the command line in SSL_CERT_FILE", err)
	}
	if errors.Is(err, http.ErrSchemeMismatch) {
		return refusedError{err, ErrRefused}
	}
	return err
}
