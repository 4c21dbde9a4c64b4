package format

import (
	"bufio"
	"bytes"
	"errors"
	"hash"
	"io"

	"github.com/klauspost/compress/gzip"
)

const bufferSize = 16 << 10

// source hashes the bytes as they are stored, and remembers a failure to get
// them, which must not be mistaken for a file that ends early.
type source struct {
	r      io.Reader
	digest hash.Hash
	err    error
}

func (s *source) Read(p []byte) (int, error) {
	if s.err != nil {
		return 0, s.err
	}
	n, err := s.r.Read(p)
	s.digest.Write(p[:n])
	if err != nil && err != io.EOF { // A wrapped EOF is a failure, not the end.
		s.err = err
	}
	return n, err
}

const (
	gzipMagic     = "\x1f\x8b"
	byteOrderMark = "\xef\xbb\xbf"
	unpack        = "unpack it, or compress it with gzip"
)

// foreign lists what a user may well hand us and we cannot read.
var foreign = [...]struct{ magic, what, remedy string }{
	{"BZh", "compressed with bzip2", unpack},
	{"\xfd7zXZ\x00", "compressed with xz", unpack},
	{"\x28\xb5\x2f\xfd", "compressed with zstd", unpack},
	{"PK\x03\x04", "a zip archive", unpack},
	{gzipMagic, "gzipped twice", "unpack it once"},
	{"\xff\xfe", "UTF-16 text", "save it as UTF-8"},
	{"\xfe\xff", "UTF-16 text", "save it as UTF-8"},
	{"MATLAB", "a MATLAB file", "write it as sparse SDPA, for instance with CSDP's writesdpa"},
}

// openText undoes the compression, if any, and drops a byte-order mark.
func openText(r *bufio.Reader) (*bufio.Reader, error) {
	const longestMagic = 6
	start, err := r.Peek(longestMagic)
	if bytes.HasPrefix(start, []byte(gzipMagic)) {
		var inflated *gzip.Reader
		if inflated, err = gzip.NewReader(r); err != nil {
			return nil, err
		}
		r = bufio.NewReaderSize(inflated, bufferSize)
		start, err = r.Peek(longestMagic)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	for _, f := range foreign {
		if bytes.HasPrefix(start, []byte(f.magic)) {
			return nil, faultAt(0, "the file is %s: %s", f.what, f.remedy)
		}
	}
	if bytes.HasPrefix(start, []byte(byteOrderMark)) {
		_, err = r.Discard(len(byteOrderMark))
		return r, err
	}
	return r, nil
}
