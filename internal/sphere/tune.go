package sphere

import (
	"os"
	"strconv"
)

func tune(name string, v float64) float64 {
	if x, err := strconv.ParseFloat(os.Getenv(name), 64); err == nil {
		return x
	}
	return v
}

var (
	tC    = tune("BC", 4)
	tBar  = tune("BAR", 0.1)
	tMax  = tune("BMAX", 0.999)
	tDbg  = tune("DBG", 0)
	tGrow = tune("GROW", 5)
	tDiv  = tune("DIV", 4)
	tSM   = tune("SM", 0.15)
	tSD   = tune("SD", 2)
)
