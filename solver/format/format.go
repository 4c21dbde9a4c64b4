// Package format reads and writes problem files.
package format

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"

	"sdpsolve.dev/sdpsolve/solver/sdp"
)

// Duplicates says what an entry that a file gives twice means. Solvers
// disagree on that, so the zero value refuses such a file.
type Duplicates string

// The readings of a repeated entry.
const (
	// Sum adds the values.
	Sum Duplicates = "sum"
	// Last keeps the value that comes last in the file.
	Last Duplicates = "last"
)

// Options settle what a file leaves open. The zero value refuses such files.
type Options struct {
	// Relax drops integer and rank-one markers, which leaves the convex relaxation.
	Relax      bool
	Duplicates Duplicates
}

// Error is a fault in a file's content: reading it again would not help.
type Error struct {
	// Name is the name that was given to Read.
	Name string
	// Line counts from one. It is zero for a fault of the file as a whole.
	Line  int
	Cause string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %s", e.Name, e.Cause)
	}
	return fmt.Sprintf("%s: line %d: %s", e.Name, e.Line, e.Cause)
}

// faultAt returns an Error that Read will name.
func faultAt(line int, format string, args ...any) *Error {
	return &Error{Line: line, Cause: fmt.Sprintf(format, args...)}
}

// Read reads a sparse SDPA file, plain or gzipped, to its end. The problem is
// canonical, and its SHA256 is the digest of the bytes that r gave.
//
// A fault in the content is an *Error that carries the name. A failure of r
// itself is returned wrapped, and is never an *Error.
func Read(r io.Reader, name string, opts Options) (*sdp.Problem, error) {
	if d := opts.Duplicates; d != "" && d != Sum && d != Last {
		return nil, fmt.Errorf("duplicates must be %q or %q, not %q", Sum, Last, d)
	}
	stored := &source{r: r, digest: sha256.New()}
	p, err := decode(bufio.NewReaderSize(stored, bufferSize), opts)
	if stored.err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, stored.err)
	}
	if err != nil {
		var bad *Error
		if !errors.As(err, &bad) {
			// The source is sound, so this is the decompressor's complaint.
			bad = faultAt(0, "the compressed data is damaged or cut short: %v", err)
		}
		bad.Name = name
		return nil, bad
	}
	p.SHA256 = hex.EncodeToString(stored.digest.Sum(nil))
	return p, nil
}

// ReadFile is Read for the file at path.
func ReadFile(path string, opts Options) (*sdp.Problem, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return Read(f, path, opts)
}

func decode(stored *bufio.Reader, opts Options) (*sdp.Problem, error) {
	text, err := openText(stored)
	if err != nil {
		return nil, err
	}
	return readSDPA(text, opts)
}

func readSDPA(text *bufio.Reader, opts Options) (*sdp.Problem, error) {
	h, err := readHeader(text)
	if err != nil {
		return nil, err
	}
	batches, err := readEntries(text, h, opts.Relax)
	if err != nil {
		return nil, err
	}
	return assemble(h, batches, opts.Duplicates)
}
