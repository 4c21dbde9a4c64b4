package sdpa

import (
	"bufio"
	"errors"
	"io"
	"math"

	"sdpsolve.dev/sdpsolve/solver/format/internal/input"
)

// denseReader reads F0, F1, … in full: a PSD block row by row, a diagonal block as a vector.
type denseReader struct {
	words   headerScanner
	records []record
	// block holds what has been read of the current block.
	block []float64
}

func readDense(text *bufio.Reader, h *header) ([]*batch, error) {
	d := denseReader{words: headerScanner{text: text, line: h.lines + 1}}
	for matrix := range int32(len(h.b) + 1) {
		for c, size := range h.sizes {
			if err := d.readBlock(matrix, int32(c+1), int(size)); err != nil {
				return nil, err
			}
		}
	}
	word, err := d.next()
	switch {
	case err == nil:
		return nil, input.FaultAt(d.words.line, "the file goes on with %s after the last of its %d dense matrices",
			input.Quoted(word), len(h.b)+1)
	case !errors.Is(err, io.EOF):
		return nil, err
	}
	return []*batch{{records: d.records}}, nil
}

func (d *denseReader) readBlock(matrix, block int32, size int) error {
	// Two triangles that were computed apart may differ by this much, relatively.
	const roundoff = 1e-12
	count := size * size
	if size < 0 {
		count = -size
	}
	d.block = d.block[:0]
	for k := range count {
		word, err := d.next()
		if errors.Is(err, io.EOF) {
			return input.FaultAt(d.words.line, "the file ends within dense matrix %d, block %d, after %d of %d values", matrix, block, k, count)
		} else if err != nil {
			return err
		}
		v, ok := input.ParseNumber(word)
		if !ok {
			return input.FaultAt(d.words.line, "%s in dense matrix %d is not a finite number", input.Quoted(word), matrix)
		}
		d.block = append(d.block, v)
		i, j := k, k
		if size > 0 {
			i, j = k/size, k%size
		}
		switch {
		case i > j && math.Abs(v-d.block[j*size+i]) > roundoff*math.Abs(v):
			return input.FaultAt(d.words.line, "dense matrix %d, block %d, is not symmetric: (%d,%d) is %g and (%d,%d) is %g",
				matrix, block, i+1, j+1, v, j+1, i+1, d.block[j*size+i])
		case i > j || v == 0:
		case len(d.records) == input.MaxEntries:
			return input.Faultf("there are more entries than the limit of %d", input.MaxEntries)
		default:
			d.records = append(d.records, record{matrix, block, int32(i + 1), int32(j + 1), v})
		}
	}
	return nil
}

func (d *denseReader) next() ([]byte, error) {
	for {
		word, err := d.words.nextOnLine()
		if err != nil || len(word) > 0 {
			return word, err
		}
		if err := d.words.skipLine(); err != nil {
			return nil, err
		}
	}
}
