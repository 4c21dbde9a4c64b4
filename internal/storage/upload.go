package storage

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
)

// maxParts is the most parts that S3 and Cloud Storage join.
const maxParts = 10000

// Put stores a local file in a bucket. Readers see the old object or the new, never a part.
func (c *Client) Put(ctx context.Context, l Location, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return c.put(ctx, l, io.NewSectionReader(file, 0, info.Size()))
}

func (c *Client) put(ctx context.Context, l Location, data *io.SectionReader) error {
	var parts []*io.SectionReader
	size := max(c.partSize, data.Size()/maxParts+1)
	for at := int64(0); at < data.Size(); at += size {
		parts = append(parts, io.NewSectionReader(data, at, min(size, data.Size()-at)))
	}
	var err error
	switch {
	case len(parts) <= 1:
		whole := call{method: http.MethodPut, at: l, body: data}
		if l.Scheme == Azure {
			whole.header = http.Header{"X-Ms-Blob-Type": {"BlockBlob"}}
		}
		_, err = c.do(ctx, whole)
	case l.Scheme == Azure:
		err = c.putBlocks(ctx, l, parts)
	default:
		err = c.putParts(ctx, l, parts)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", l, err)
	}
	return nil
}

// Delete removes an object from a bucket, if it is there.
func (c *Client) Delete(ctx context.Context, l Location) error {
	if _, err := c.do(ctx, call{method: http.MethodDelete, at: l}); err != nil && !errors.Is(err, ErrNotFound) {
		return fmt.Errorf("cannot delete %s: %w", l, err)
	}
	return nil
}

// Probe tells whether a folder in a bucket can be written, and leaves nothing in it.
func (c *Client) Probe(ctx context.Context, folder Location) error {
	probe := folder.Join(".probe")
	if err := c.put(ctx, probe, section([]byte("sdpsolve\n"))); err != nil {
		return err
	}
	return c.Delete(ctx, probe)
}

// answer holds what the requests of an upload are told.
type answer struct {
	XMLName  xml.Name
	UploadID string `xml:"UploadId"`
	etag     string
}

// do sends a call until it succeeds.
func (c *Client) do(ctx context.Context, call call) (a answer, err error) {
	err = c.retry(ctx, call.at, func() error {
		response, err := c.send(ctx, call)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		a = answer{etag: response.Header.Get("ETag")}
		if call.method != http.MethodPost {
			return nil
		}
		// S3 answers 200 before it joins the parts, and may then report an error.
		if err := xml.NewDecoder(io.LimitReader(response.Body, answerLimit)).Decode(&a); err != nil {
			return fmt.Errorf("the server's answer cannot be read: %w", err)
		}
		if a.XMLName.Local == "Error" {
			return errors.New("the server could not join the parts")
		}
		return nil
	})
	return a, err
}

// putParts is the multipart upload of S3, which Cloud Storage shares.
func (c *Client) putParts(ctx context.Context, l Location, parts []*io.SectionReader) error {
	begun, err := c.do(ctx, call{method: http.MethodPost, at: l, query: url.Values{"uploads": {""}}})
	if err != nil {
		return err
	}
	if err = c.sendParts(ctx, l, begun.UploadID, parts); err == nil {
		return nil
	}
	// Parts that are never joined are paid for. The first error is the one that matters.
	_, _ = c.WithPatience(0).do(context.WithoutCancel(ctx), call{method: http.MethodDelete, at: l, query: url.Values{"uploadId": {begun.UploadID}}})
	if errors.Is(err, ErrNotFound) {
		// That is no fault of the URI, and a new upload may succeed.
		return errors.New("the server has forgotten the upload")
	}
	return err
}

func (c *Client) sendParts(ctx context.Context, l Location, id string, parts []*io.SectionReader) error {
	type part struct {
		PartNumber int
		ETag       string
	}
	var list struct {
		XMLName xml.Name `xml:"CompleteMultipartUpload"`
		Part    []part
	}
	for i, data := range parts {
		query := url.Values{"uploadId": {id}, "partNumber": {strconv.Itoa(i + 1)}}
		sent, err := c.do(ctx, call{method: http.MethodPut, at: l, query: query, body: data})
		if err != nil {
			return err
		}
		list.Part = append(list.Part, part{i + 1, sent.etag})
	}
	return c.commit(ctx, call{method: http.MethodPost, at: l, query: url.Values{"uploadId": {id}}}, list)
}

// putBlocks is Azure's upload in parts. Blocks that are never committed expire.
func (c *Client) putBlocks(ctx context.Context, l Location, parts []*io.SectionReader) error {
	var list struct {
		XMLName xml.Name `xml:"BlockList"`
		Latest  []string
	}
	// Two writers of one blob must not name their blocks alike.
	upload := rand.Text()
	for i, data := range parts {
		id := base64.StdEncoding.EncodeToString(fmt.Appendf(nil, "%.24s%06d", upload, i))
		if _, err := c.do(ctx, call{method: http.MethodPut, at: l, query: url.Values{"comp": {"block"}, "blockid": {id}}, body: data}); err != nil {
			return err
		}
		list.Latest = append(list.Latest, id)
	}
	return c.commit(ctx, call{method: http.MethodPut, at: l, query: url.Values{"comp": {"blocklist"}}}, list)
}

// commit sends the list of parts that makes the object.
func (c *Client) commit(ctx context.Context, call call, list any) error {
	text, err := xml.Marshal(list)
	if err != nil {
		return err
	}
	call.body = section(append([]byte(xml.Header), text...))
	_, err = c.do(ctx, call)
	return err
}

func section(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}
