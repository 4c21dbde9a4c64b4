// Package plaintext undoes the ways in which editors and shells save text.
package plaintext

import (
	"bufio"
	"bytes"
	"errors"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
)

const byteOrderMark = "\xef\xbb\xbf"

// Decode returns r as UTF-8 with no byte-order mark, whose lines end in LF or
// CRLF. start is how r begins. Text in that form passes through at no cost.
func Decode(r *bufio.Reader, start []byte) (*bufio.Reader, error) {
	startsWith := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	through := func(t transform.Transformer) { r = bufio.NewReaderSize(transform.NewReader(r, t), r.Size()) }
	onlyReturns := bytes.IndexByte(start, '\n') < 0 && bytes.Count(start, []byte("\r")) > 1
	switch wide := len(start) >= 4; {
	case startsWith("\xff\xfe\x00\x00"), startsWith("\x00\x00\xfe\xff"):
		return nil, errors.New("the file is UTF-32 text: save it as UTF-8")
	case startsWith("\xff\xfe"), wide && start[0] != 0 && start[1]|start[3] == 0:
		through(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder())
	case startsWith("\xfe\xff"), wide && start[1] != 0 && start[0]|start[2] == 0:
		through(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder())
	case startsWith(byteOrderMark):
		_, _ = r.Discard(len(byteOrderMark)) // These bytes are in the buffer.
	}
	if onlyReturns {
		through(runes.Map(func(c rune) rune {
			if c == '\r' {
				return '\n'
			}
			return c
		}))
	}
	return r, nil
}
