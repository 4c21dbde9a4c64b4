package resultdir

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// Version 1.0 of NumPy's array format is this magic, the length of the header
// in two bytes, a Python dictionary as the header, and the values.
const (
	npyMagic     = "\x93NUMPY\x01\x00"
	npyPreamble  = len(npyMagic) + 2
	npyAlignment = 64
	// bufferSize holds the longest header.
	bufferSize = 64 << 10
)

// array is a vector, or a matrix row by row.
type array struct {
	shape []int
	data  []float64
}

// length is the number of values that the shape calls for.
func (a array) length() int {
	if len(a.shape) == 1 {
		return a.shape[0]
	}
	return a.shape[0] * a.shape[1]
}

func (a array) write(w io.Writer, buffer []byte) error {
	if a.length() != len(a.data) {
		return fmt.Errorf("an array of shape %v has %d values", a.shape, len(a.data))
	}
	b := buffer[:0]
	b = append(b, npyMagic+"\x00\x00{'descr': '<f8', 'fortran_order': False, 'shape': ("...)
	b = append(strconv.AppendInt(b, int64(a.shape[0]), 10), ',')
	if len(a.shape) == 2 {
		b = strconv.AppendInt(append(b, ' '), int64(a.shape[1]), 10)
	}
	b = append(b, "), }"...)
	for (len(b)+1)%npyAlignment != 0 {
		b = append(b, ' ')
	}
	b = append(b, '\n')
	binary.LittleEndian.PutUint16(b[len(npyMagic):], uint16(len(b)-npyPreamble))
	for _, v := range a.data {
		if len(b) == bufferSize {
			if _, err := w.Write(b); err != nil {
				return err
			}
			b = b[:0]
		}
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
	}
	_, err := w.Write(b)
	return err
}

// readArray reads an array of the given size in bytes, to the end of r.
func readArray(r io.Reader, size int, buffer []byte) (array, error) {
	if _, err := io.ReadFull(r, buffer[:npyPreamble]); err != nil || string(buffer[:len(npyMagic)]) != npyMagic {
		return array{}, errors.New("not an array in version 1.0 of NumPy's format")
	}
	n := int(binary.LittleEndian.Uint16(buffer[len(npyMagic):]))
	if _, err := io.ReadFull(r, buffer[:n]); err != nil {
		return array{}, err
	}
	shape, byColumn, err := parseHeader(string(buffer[:n]))
	if err != nil {
		return array{}, err
	}
	a := array{shape: shape}
	if size -= npyPreamble + n; size%8 != 0 || size/8 != a.length() {
		return array{}, fmt.Errorf("the shape %v does not match %d bytes of data", shape, size)
	}
	a.data = make([]float64, a.length())
	for k := 0; k < len(a.data); {
		b := buffer[:min(bufferSize, 8*(len(a.data)-k))]
		if _, err := io.ReadFull(r, b); err != nil {
			return array{}, err
		}
		for ; len(b) > 0; b, k = b[8:], k+1 {
			at := k
			if byColumn {
				at = k%shape[0]*shape[1] + k/shape[0]
			}
			a.data[at] = math.Float64frombits(binary.LittleEndian.Uint64(b))
		}
	}
	// The archive checks its checksum at the end of a member.
	_, err = io.Copy(io.Discard, r)
	return a, err
}

func parseHeader(header string) (shape []int, byColumn bool, err error) {
	header = strings.ReplaceAll(header, " ", "")
	if !strings.Contains(header, "'descr':'<f8'") {
		return nil, false, errors.New("the values are not little-endian float64")
	}
	_, tuple, _ := strings.Cut(header, "'shape':(")
	tuple, _, _ = strings.Cut(tuple, ")")
	for field := range strings.SplitSeq(strings.TrimSuffix(tuple, ","), ",") {
		n, err := strconv.ParseUint(field, 10, 31)
		if err != nil || len(shape) == 2 {
			return nil, false, errors.New("the shape is not that of a vector or a matrix")
		}
		shape = append(shape, int(n))
	}
	return shape, len(shape) == 2 && strings.Contains(header, "'fortran_order':True"), nil
}
