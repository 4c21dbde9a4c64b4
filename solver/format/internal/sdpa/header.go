package sdpa

import (
	"bufio"
	"errors"
	"io"
	"slices"

	"sdpsolve.dev/sdpsolve/solver/format/internal/input"
)

// maxWord limits a word of the header, whose lines can be of any length.
const maxWord = 1 << 10

// header is what an SDPA file says before its entries.
type header struct {
	// sizes are negative for diagonal blocks, and order is the sum of their magnitudes.
	sizes []int32
	order int
	b     []float64
	// sizesLine is where the sizes end, and lines is the header's length.
	sizesLine, lines int
}

// readHeader allocates for what it has read, never for what the file promises.
func readHeader(text *bufio.Reader) (*header, error) {
	s := &headerScanner{text: text, line: 1}
	m, err := s.count("the number of constraints", 0, input.MaxConstraints)
	if err != nil {
		return nil, err
	}
	blocks, err := s.count("the number of blocks", 1, input.MaxBlocks)
	if err != nil {
		return nil, err
	}
	h := &header{}
	err = s.list("the block sizes", blocks, func(word []byte) error {
		size, ok := input.ParseInteger(word)
		if !ok || size == 0 {
			return input.FaultAt(s.line, "the size of block %d of %d is %s, which is not a nonzero whole number",
				len(h.sizes)+1, blocks, input.Quoted(word))
		}
		if h.order += max(size, -size); h.order > input.MaxOrder {
			return input.FaultAt(s.line, "the block sizes add up to more than the limit of %d", input.MaxOrder)
		}
		h.sizes, h.sizesLine = appendUpTo(h.sizes, int32(size), blocks), s.line
		return nil
	})
	if err != nil {
		return nil, err
	}
	err = s.list("the right-hand side", m, func(word []byte) error {
		v, ok := input.ParseNumber(word)
		if !ok {
			return input.FaultAt(s.line, "value %d of %d of the right-hand side is %s, which is not a finite number",
				len(h.b)+1, m, input.Quoted(word))
		}
		h.b = appendUpTo(h.b, v, m)
		return nil
	})
	h.lines = s.line - 1
	return h, err
}

// appendUpTo appends to a list that should reach the given length, in few
// steps, each of them backed by what the list already holds.
func appendUpTo[T any](list []T, v T, length int) []T {
	if n := len(list); n == cap(list) {
		list = slices.Grow(list, min(length-n, max(7*n, 1<<16)))
	}
	return append(list, v)
}

// headerScanner reads by words, as a header's lines can be of any length.
type headerScanner struct {
	text *bufio.Reader
	line int
	word []byte
}

func (s *headerScanner) count(what string, least, most int) (n int, err error) {
	err = s.list(what, 1, func(word []byte) error {
		var ok bool
		n, ok = input.ParseInteger(word)
		switch {
		case !ok:
			return input.FaultAt(s.line, "expected %s of an SDPA file, found %s", what, input.Quoted(word))
		case n < least:
			return input.FaultAt(s.line, "%s is %d, and must be at least %d", what, n, least)
		case n > most:
			return input.FaultAt(s.line, "%s is %d, above the limit of %d", what, n, most)
		}
		return nil
	})
	return n, err
}

// list hands n words, from any number of lines, to take. Their last line may
// end with a remark, but not with another number.
func (s *headerScanner) list(what string, n int, take func(word []byte) error) error {
	if n == 0 {
		return nil
	}
	for k := 0; k < n; {
		word, err := s.nextOnLine()
		if err == nil && len(word) == 0 {
			err = s.skipLine()
		} else if err == nil {
			k++
			err = take(word)
		}
		switch {
		case errors.Is(err, io.EOF) && k == 0:
			return input.FaultAt(s.line, "the file ends before %s", what)
		case errors.Is(err, io.EOF):
			return input.FaultAt(s.line, "the file ends within %s, after %d of %d values", what, k, n)
		case err != nil:
			return err
		}
	}
	word, err := s.nextOnLine()
	if err != nil {
		return err
	}
	if _, ok := input.ParseNumber(word); ok {
		return input.FaultAt(s.line, "the line goes on with %s, but %s should be %d value(s) in an SDPA file with this header",
			input.Quoted(word), what, n)
	}
	if err := s.skipLine(); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// nextOnLine returns the next word, which is empty at the end of the line and
// at the start of a comment or of a remark such as "= mDIM".
func (s *headerScanner) nextOnLine() ([]byte, error) {
	s.word = s.word[:0]
	for {
		c, err := s.text.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return s.word, nil
		case err != nil:
			return nil, err
		case input.Separator[c]:
			if len(s.word) > 0 {
				return s.word, nil
			}
		case c == '\n' || c == '=' || len(s.word) == 0 && input.StartsComment(c):
			return s.word, s.text.UnreadByte()
		case len(s.word) == maxWord:
			return nil, input.FaultAt(s.line, "%s is too long for a number", input.Quoted(s.word))
		default:
			s.word = append(s.word, c)
		}
	}
}

func (s *headerScanner) skipLine() error {
	for {
		_, err := s.text.ReadSlice('\n')
		if err == nil {
			s.line++
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
	}
}
