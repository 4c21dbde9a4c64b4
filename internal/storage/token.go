package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"golang.org/x/oauth2"
)

const (
	// renewEarly is how long before its end a token is replaced.
	renewEarly = 5 * time.Minute
	tokenLimit = 30 * time.Second

	checkIdentity = "check the identity that the credentials or the service account stand for"
)

func (c *Client) tokenClient() *http.Client {
	return &http.Client{Transport: c.http.Transport, CheckRedirect: checkRedirect, Timeout: tokenLimit}
}

// oauthContext makes package oauth2 use a client.
func oauthContext(client *http.Client) context.Context {
	return context.WithValue(context.Background(), oauth2.HTTPClient, client)
}

// tokenFunc asks for a new token at every call.
type tokenFunc func() (*oauth2.Token, error)

func (f tokenFunc) Token() (*oauth2.Token, error) { return f() }

func (f tokenFunc) cached() oauth2.TokenSource {
	return oauth2.ReuseTokenSourceWithExpiry(nil, f, renewEarly)
}

// setBearer authorizes a request with a token.
func setBearer(request *http.Request, tokens oauth2.TokenSource) error {
	token, err := tokens.Token()
	if answer, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		err = tokenError(answer.Response.StatusCode, answer.ErrorCode)
	}
	if err != nil {
		return fmt.Errorf("getting a token: %w", transportError(err))
	}
	token.SetAuthHeader(request)
	return nil
}

// tokenError classes a token server's answer. No refusal of its may pass for a missing file.
func tokenError(status int, code string) error {
	err := answerError(status, code, checkIdentity)
	if errors.Is(err, ErrRefused) && !errors.Is(err, ErrDenied) {
		return refuse(ErrDenied, "the server answered %s: %s", strings.TrimSpace(fmt.Sprint(status, " ", code)), checkIdentity)
	}
	return err
}

// askForToken returns the body of a token server's answer.
func askForToken(client *http.Client, method, address string, header http.Header, body string) ([]byte, error) {
	request, err := http.NewRequestWithContext(context.Background(), method, address, strings.NewReader(body))
	if err != nil {
		return nil, refusedError{transportError(err), ErrRefused}
	}
	request.Header = header
	response, err := client.Do(request)
	if err != nil {
		return nil, transportError(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, tokenError(response.StatusCode, errorCode(response))
	}
	return io.ReadAll(io.LimitReader(response.Body, answerLimit))
}

// readSetting reads the file that a setting names. The kubelet replaces a token's file before the token expires.
func readSetting(settings Settings, name string) (string, error) {
	text, err := os.ReadFile(settings(name))
	if err != nil {
		// A secret may have been given in place of its path.
		return "", refuse(ErrDenied, "cannot read the file that %s names: %w", name, cause(err))
	}
	return strings.TrimSpace(string(text)), nil
}

// deniedAdvice says what to do about a bucket's 403. names are the settings that would give credentials.
func deniedAdvice(anonymous bool, names string) string {
	if anonymous {
		return "no credentials were given: set " + names + ", in a cluster in the Secret that spec.storage.secretName names, or use spec.storage.serviceAccountName"
	}
	return "check the credentials, and that they may read and list the bucket, and for an output write and delete"
}
