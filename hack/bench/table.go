//go:build linux

package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
)

// table is a Markdown table.
type table struct {
	columns []string
	rows    [][]string
}

// streamed starts a table whose rows are shown as they come.
func streamed(columns ...string) *table {
	show(columns)
	return &table{columns: columns}
}

func (t *table) add(cells ...string) {
	show(cells)
	t.rows = append(t.rows, cells)
}

func show(cells []string) { fmt.Fprintln(os.Stderr, strings.Join(cells, "\t")) }

func (t *table) write(w io.Writer) {
	fmt.Fprintln(w)
	for _, cells := range slices.Concat([][]string{t.columns, slices.Repeat([]string{"---"}, len(t.columns))}, t.rows) {
		for i := range t.columns {
			cell := ""
			if i < len(cells) {
				cell = strings.ReplaceAll(cells[i], "|", `\|`)
			}
			fmt.Fprintf(w, "| %s ", cell)
		}
		fmt.Fprintln(w, "|")
	}
}

// figure gives three significant digits, or a whole number if that has more.
func figure(v float64) string {
	if v == 0 || math.IsNaN(v) || math.IsInf(v, 0) {
		return fmt.Sprint(v)
	}
	// The exponent is that of v once rounded, which may be one more.
	_, text, _ := strings.Cut(strconv.FormatFloat(v, 'e', 2, 64), "e")
	exponent, _ := strconv.Atoi(text)
	return strconv.FormatFloat(v, 'f', max(0, 2-exponent), 64)
}

func mebibytes(bytes int64) string { return strconv.FormatInt((bytes+1<<19)>>20, 10) }
