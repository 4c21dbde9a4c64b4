package storage

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// azureVersion is that of the Blob service's API.
const azureVersion = "2021-12-02"

// azure is an account of Azure Blob Storage. It has at most one of a key, tokens, and a signature in its endpoint.
type azure struct {
	endpoint *url.URL
	account  string
	key      []byte
	tokens   oauth2.TokenSource
}

func newAzure(settings Settings, client *http.Client) (service, error) {
	a := &azure{account: settings("AZURE_STORAGE_ACCOUNT")}
	if !isName(a.account) {
		return nil, refuse(ErrRefused, "name the storage account in spec.storage.azureAccount or AZURE_STORAGE_ACCOUNT")
	}
	var err error
	if a.endpoint, err = endpoint(settings, "AZURE_STORAGE_SERVICE_ENDPOINT", "https://"+a.account+".blob.core.windows.net"); err != nil {
		return nil, err
	}
	switch key, signature := settings("AZURE_STORAGE_KEY"), settings("AZURE_STORAGE_SAS_TOKEN"); {
	case key != "":
		if a.key, err = base64.StdEncoding.DecodeString(key); err != nil {
			return nil, refuse(ErrDenied, "AZURE_STORAGE_KEY is not in base64")
		}
	case signature != "":
		a.endpoint.RawQuery = strings.TrimPrefix(signature, "?")
	case settings("AZURE_CLIENT_SECRET") != "", settings("AZURE_FEDERATED_TOKEN_FILE") != "":
		a.tokens = tokenFunc(func() (*oauth2.Token, error) { return entraToken(settings, client) }).cached()
	}
	return a, nil
}

// entraToken signs in with an application's secret, or with a service account's token.
func entraToken(settings Settings, client *http.Client) (*oauth2.Token, error) {
	authority, err := endpoint(settings, "AZURE_AUTHORITY_HOST", "https://login.microsoftonline.com")
	if err != nil {
		return nil, err
	}
	config := clientcredentials.Config{
		ClientID: settings("AZURE_CLIENT_ID"), ClientSecret: settings("AZURE_CLIENT_SECRET"),
		TokenURL: below(authority, settings("AZURE_TENANT_ID")+"/oauth2/v2.0/token").String(),
		Scopes:   []string{"https://storage.azure.com/.default"}, AuthStyle: oauth2.AuthStyleInParams,
	}
	if config.ClientSecret == "" {
		assertion, err := readSetting(settings, "AZURE_FEDERATED_TOKEN_FILE")
		if err != nil {
			return nil, err
		}
		config.EndpointParams = url.Values{
			"client_assertion_type": {"urn:ietf:params:oauth:client-assertion-type:jwt-bearer"}, "client_assertion": {assertion},
		}
	}
	return config.Token(oauthContext(client))
}

func (a *azure) address(l Location) *url.URL { return below(a.endpoint, l.Volume+"/"+l.Path) }

func (a *azure) authorize(request *http.Request, _ []byte) error {
	request.Header.Set("X-Ms-Version", azureVersion)
	request.Header.Set("X-Ms-Date", time.Now().UTC().Format(http.TimeFormat))
	switch {
	case a.tokens != nil:
		return setBearer(request, a.tokens)
	case a.key != nil:
		mac := hmac.New(sha256.New, a.key)
		mac.Write([]byte(a.stringToSign(request)))
		request.Header.Set("Authorization", "SharedKey "+a.account+":"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	return nil
}

// stringToSign is that of the Shared Key scheme.
func (a *azure) stringToSign(request *http.Request) string {
	lines := []string{request.Method}
	for name := range strings.FieldsSeq("Content-Encoding Content-Language Content-Length Content-MD5 Content-Type Date " +
		"If-Modified-Since If-Match If-None-Match If-Unmodified-Since Range") {
		value := request.Header.Get(name)
		if name == "Content-Length" && request.ContentLength > 0 {
			value = strconv.FormatInt(request.ContentLength, 10)
		}
		lines = append(lines, value)
	}
	for _, name := range slices.Sorted(maps.Keys(request.Header)) {
		if strings.HasPrefix(name, "X-Ms-") {
			lines = append(lines, fmt.Sprintf("%s:%s", strings.ToLower(name), request.Header.Get(name)))
		}
	}
	lines = append(lines, "/"+a.account+request.URL.EscapedPath())
	query := request.URL.Query()
	for _, name := range slices.Sorted(maps.Keys(query)) {
		lines = append(lines, name+":"+query.Get(name))
	}
	return strings.Join(lines, "\n")
}

func (a *azure) ifDenied() string {
	return deniedAdvice(a.key == nil && a.tokens == nil && a.endpoint.RawQuery == "", "AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN")
}
