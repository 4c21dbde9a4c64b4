package cardal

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
	tMem    = tune("MEM", 1)
	tMemMax = tune("MEMMAX", 40)
	tEveryM = tune("EM", 4)
	tEveryG = tune("EG", 0.03)
	tKappa  = tune("KAPPA", 0.1)
	tRho    = tune("RHO", 1)
	tFloor  = tune("FLOOR", 0.003)
	tCol    = tune("COL", 0.2)
	tCap    = tune("CAP", 200)
	tLow    = tune("LOW", 20)
	tUp     = tune("UP", 2)
	tLevel  = tune("LEVEL", 3)
	tEvery  = tune("EVERY", 25)
	tRank   = tune("RANK", 0)
	tW      = tune("W", 1)
	tP      = tune("P", 1)
	tDbg    = tune("DBG", 0)
	tBal    = tune("BAL", 3)
	tDrop   = tune("DROP", 1e-4)
	tMin    = tune("MIN", 8)
	tRed    = tune("RED", 0.3)
	tRec    = tune("REC", 0.1)
	tA      = tune("A", 0)
	tB      = tune("B", 0)
	tC      = tune("C", 1e-6)
)
