package storage

import (
	"cmp"
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/jwt"
)

// GoogleMetadata is the setting that names the server of a workload's identity. Unless it is set, none is asked.
const GoogleMetadata = "GCE_METADATA_HOST"

// google is Cloud Storage, through its XML API.
type google struct {
	endpoint *url.URL
	// tokens is nil if there are no credentials.
	tokens oauth2.TokenSource
}

func newGoogle(settings Settings, client *http.Client) (service, error) {
	server, err := endpoint(settings, "GOOGLE_STORAGE_ENDPOINT", "https://storage.googleapis.com")
	if err != nil {
		return nil, err
	}
	key := settings("GOOGLE_CREDENTIALS")
	if key == "" && settings("GOOGLE_APPLICATION_CREDENTIALS") != "" {
		if key, err = readSetting(settings, "GOOGLE_APPLICATION_CREDENTIALS"); err != nil {
			return nil, err
		}
	}
	g := &google{endpoint: server}
	switch host := settings(GoogleMetadata); {
	case key != "":
		g.tokens, err = googleKeyTokens(key, client)
	case host != "":
		g.tokens = tokenFunc(func() (*oauth2.Token, error) { return googleWorkloadToken(host, client) }).cached()
	}
	return g, err
}

func googleKeyTokens(text string, client *http.Client) (oauth2.TokenSource, error) {
	var key struct {
		Type         string `json:"type"`
		TokenURI     string `json:"token_uri"`
		ClientEmail  string `json:"client_email"`
		PrivateKey   string `json:"private_key"`
		PrivateKeyID string `json:"private_key_id"`
		ClientID     string `json:"client_id"`
		ClientSecret string `json:"client_secret"`
		RefreshToken string `json:"refresh_token"`
	}
	// The decoder's error might quote the key. What it cannot read is refused below.
	_ = json.Unmarshal([]byte(text), &key)
	server := cmp.Or(key.TokenURI, "https://oauth2.googleapis.com/token")
	switch block, _ := pem.Decode([]byte(key.PrivateKey)); {
	case key.Type == "service_account" && block != nil:
		config := jwt.Config{
			Email: key.ClientEmail, PrivateKey: []byte(key.PrivateKey), PrivateKeyID: key.PrivateKeyID,
			TokenURL: server, Scopes: []string{"https://www.googleapis.com/auth/devstorage.read_write"},
		}
		return config.TokenSource(oauthContext(client)), nil
	case key.Type == "authorized_user":
		config := oauth2.Config{
			ClientID: key.ClientID, ClientSecret: key.ClientSecret,
			Endpoint: oauth2.Endpoint{TokenURL: server, AuthStyle: oauth2.AuthStyleInParams},
		}
		return config.TokenSource(oauthContext(client), &oauth2.Token{RefreshToken: key.RefreshToken}), nil
	}
	return nil, refuse(ErrDenied, "the Google credentials must be the JSON of a service_account key or an authorized_user")
}

func googleWorkloadToken(host string, client *http.Client) (*oauth2.Token, error) {
	// No proxy can answer for this workload.
	direct, transport := *client, client.Transport.(*http.Transport).Clone()
	direct.Transport, transport.Proxy, transport.DisableKeepAlives = transport, nil, true
	text, err := askForToken(&direct, http.MethodGet, "http://"+host+"/computeMetadata/v1/instance/service-accounts/default/token",
		http.Header{"Metadata-Flavor": {"Google"}}, "")
	if err != nil {
		return nil, err
	}
	var token oauth2.Token
	err = json.Unmarshal(text, &token)
	token.Expiry = time.Now().Add(time.Duration(token.ExpiresIn) * time.Second)
	return &token, err
}

func (g *google) address(l Location) *url.URL { return below(g.endpoint, l.Volume+"/"+l.Path) }

func (g *google) authorize(request *http.Request, _ []byte) error {
	// Cloud Storage unpacks an object that is marked as gzip for any client that does not accept it.
	request.Header.Set("Accept-Encoding", "gzip")
	request.Header.Set("Date", time.Now().UTC().Format(http.TimeFormat))
	if g.tokens == nil {
		return nil
	}
	return setBearer(request, g.tokens)
}

func (g *google) ifDenied() string { return deniedAdvice(g.tokens == nil, "GOOGLE_CREDENTIALS") }
