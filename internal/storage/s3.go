package storage

import (
	"cmp"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aws/smithy-go/aws-http-auth/credentials"
	"github.com/aws/smithy-go/aws-http-auth/sigv4"
	v4 "github.com/aws/smithy-go/aws-http-auth/v4"
)

// s3 is a bucket of Amazon S3, or of a server that speaks its protocol.
type s3 struct {
	// endpoint is nil for Amazon's.
	endpoint    *url.URL
	virtualHost bool
	region      atomic.Pointer[string]

	// renew is nil if there are no credentials.
	renew func() (awsKeys, error)
	mutex sync.Mutex
	keys  awsKeys
}

// awsKeys has the names that both STS and the container endpoint use. Only the session's token differs.
type awsKeys struct {
	AccessKeyID     string `xml:"AccessKeyId"`
	SecretAccessKey string
	Token           string `xml:"SessionToken"`
	Expiration      time.Time
}

func newS3(settings Settings, client *http.Client) (service, error) {
	region := cmp.Or(settings("AWS_REGION"), settings("AWS_DEFAULT_REGION"), "us-east-1")
	if !isRegion(region) {
		return nil, refuse(ErrRefused, "AWS_REGION is not the name of a region")
	}
	s := &s3{virtualHost: settings("AWS_S3_ADDRESSING_STYLE") == "virtual"}
	s.region.Store(&region)
	for _, name := range []string{"AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"} {
		if s.endpoint == nil && settings(name) != "" {
			var err error
			if s.endpoint, err = endpoint(settings, name, ""); err != nil {
				return nil, err
			}
		}
	}

	switch id, secret := settings("AWS_ACCESS_KEY_ID"), settings("AWS_SECRET_ACCESS_KEY"); {
	case (id == "") != (secret == ""):
		return nil, refuse(ErrDenied, "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY must be given together")
	case id != "":
		s.renew = func() (awsKeys, error) {
			return awsKeys{AccessKeyID: id, SecretAccessKey: secret, Token: settings("AWS_SESSION_TOKEN")}, nil
		}
	case settings("AWS_WEB_IDENTITY_TOKEN_FILE") != "":
		s.renew = func() (awsKeys, error) { return assumeRole(settings, client, region) }
	case settings("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "":
		s.renew = func() (awsKeys, error) { return podIdentity(settings, client) }
	}
	return s, nil
}

func isRegion(text string) bool { return isName(text) && !strings.Contains(text, ".") }

func amazonHost(service, region string) string {
	if strings.HasPrefix(region, "cn-") {
		return service + "." + region + ".amazonaws.com.cn"
	}
	return service + "." + region + ".amazonaws.com"
}

func (s *s3) address(l Location) *url.URL {
	base, virtualHost := s.endpoint, s.virtualHost
	if base == nil {
		base = &url.URL{Scheme: "https", Host: amazonHost("s3", *s.region.Load())}
		// Amazon's certificate covers no bucket with a dot, and a host name has no capitals or underscores.
		virtualHost = !strings.ContainsAny(l.Volume, "._") && l.Volume == strings.ToLower(l.Volume)
	}
	if !virtualHost {
		return below(base, l.Volume+"/"+l.Path)
	}
	u := below(base, l.Path)
	u.Host = l.Volume + "." + u.Host
	return u
}

// learnRegion reports whether a request failed for want of the bucket's region, which it then takes.
func (s *s3) learnRegion(response *http.Response) bool {
	region := response.Header.Get("X-Amz-Bucket-Region")
	return response.StatusCode/100 != 2 && isRegion(region) && *s.region.Swap(&region) != region
}

func (s *s3) authorize(request *http.Request, digest []byte) error {
	if s.renew == nil {
		return nil
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if time.Until(s.keys.Expiration) < renewEarly {
		keys, err := s.renew()
		if err == nil && keys.AccessKeyID == "" {
			err = errors.New("the answer holds none")
		}
		if err != nil {
			return fmt.Errorf("getting credentials: %w", err)
		}
		s.keys = keys
	}
	return sigv4.New(func(o *v4.SignerOptions) {
		o.DisableDoublePathEscape, o.AddPayloadHashHeader = true, true
	}).SignRequest(&sigv4.SignRequestInput{
		Request: request, PayloadHash: digest, Service: "s3", Region: *s.region.Load(),
		Credentials: credentials.Credentials{AccessKeyID: s.keys.AccessKeyID, SecretAccessKey: s.keys.SecretAccessKey, SessionToken: s.keys.Token},
	})
}

func (s *s3) ifDenied() string {
	return deniedAdvice(s.renew == nil, "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
}

// assumeRole trades a service account's token for a role's keys.
func assumeRole(settings Settings, client *http.Client, region string) (awsKeys, error) {
	server, err := endpoint(settings, "AWS_ENDPOINT_URL_STS", cmp.Or(settings("AWS_ENDPOINT_URL"), "https://"+amazonHost("sts", region)))
	if err != nil {
		return awsKeys{}, err
	}
	token, err := readSetting(settings, "AWS_WEB_IDENTITY_TOKEN_FILE")
	if err != nil {
		return awsKeys{}, err
	}
	form := url.Values{
		"Action": {"AssumeRoleWithWebIdentity"}, "Version": {"2011-06-15"}, "WebIdentityToken": {token},
		"RoleArn": {settings("AWS_ROLE_ARN")}, "RoleSessionName": {cmp.Or(settings("AWS_ROLE_SESSION_NAME"), "sdpsolve")},
	}
	text, err := askForToken(client, http.MethodPost, server.String(), http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}, form.Encode())
	if err != nil {
		return awsKeys{}, err
	}
	var answer struct {
		Keys awsKeys `xml:"AssumeRoleWithWebIdentityResult>Credentials"`
	}
	err = xml.Unmarshal(text, &answer)
	return answer.Keys, err
}

// podIdentity asks the agent that EKS Pod Identity names.
func podIdentity(settings Settings, client *http.Client) (keys awsKeys, err error) {
	token, err := readSetting(settings, "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE")
	if err != nil {
		return keys, err
	}
	text, err := askForToken(client, http.MethodGet, settings("AWS_CONTAINER_CREDENTIALS_FULL_URI"), http.Header{"Authorization": {token}}, "")
	if err == nil {
		err = json.Unmarshal(text, &keys)
	}
	return keys, err
}
