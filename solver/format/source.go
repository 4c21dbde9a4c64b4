package format

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"hash"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"sdpsolve.dev/sdpsolve/solver/format/internal/input"
)

const (
	bufferSize = 16 << 10
	// maxWindow limits the memory that a compressed stream may ask for. It is
	// what the zstd program allows, and twice what xz -9 takes.
	maxWindow = 128 << 20
	// maxLayers allows for a compressed file that a web server compressed again.
	maxLayers = 2
)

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

// peek returns a full buffer, or all that is left.
func peek(r *bufio.Reader) ([]byte, error) {
	start, err := r.Peek(r.Size())
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return start, err
}

func startsWith(start []byte, at int, magic string) bool {
	return len(start) >= at && bytes.HasPrefix(start[at:], []byte(magic))
}

// unpack undoes the compression, if any, and returns the first bytes of what is inside.
func unpack(r *bufio.Reader) (*bufio.Reader, []byte, error) {
	for range maxLayers + 1 {
		start, err := peek(r)
		var inner io.Reader
		switch {
		case err != nil:
		case startsWith(start, 0, "\x1f\x8b"):
			inner, err = gzip.NewReader(r)
		case startsWith(start, 0, "BZh"):
			inner = bzip2.NewReader(r)
		case startsWith(start, 0, "\xfd7zXZ\x00"):
			if xzWindow(start) > maxWindow {
				return nil, nil, input.Faultf("the xz dictionary is above the limit of %d bytes: compress the file with a preset such as -9", maxWindow)
			}
			inner, err = xz.NewReader(r)
		case startsWith(start, 0, "\x28\xb5\x2f\xfd"), startsWith(start, 1, "\x2a\x4d\x18"): // pzstd begins with a frame to skip.
			// A decoder without concurrency starts no goroutine, so it needs no closing.
			inner, err = zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		default:
			return r, start, nil
		}
		if err != nil {
			return nil, nil, err
		}
		r = bufio.NewReaderSize(inner, bufferSize)
	}
	return nil, nil, input.Faultf("the file is compressed more than %d times over: unpack it", maxLayers)
}

// xzWindow returns the dictionary size in the header of the first block, which the library would allocate unasked.
func xzWindow(start []byte) int64 {
	const streamHeader, lzma2Filter = 12, "\x21\x01"
	if len(start) <= streamHeader {
		return 0
	}
	// The filter is the last field before the padding and a checksum of four bytes.
	header := start[streamHeader:min(len(start), streamHeader+4*int(start[streamHeader]))]
	at := bytes.LastIndex(header, []byte(lzma2Filter)) + len(lzma2Filter)
	if at < len(lzma2Filter) || at == len(header) {
		return 0
	}
	code := min(header[at], 40)
	return int64(2|code&1) << (code/2 + 11)
}

// readAll reads a binary file into memory.
func readAll(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, input.MaxBinary+1))
	if int64(len(data)) > input.MaxBinary {
		return nil, input.Faultf("the file is larger than the limit of %d bytes", int64(input.MaxBinary))
	}
	return data, err
}
