package interior

import (
	"fmt"
	"os"
	"strconv"
)

func tune(name string, v float64) float64 {
	if f, err := strconv.ParseFloat(os.Getenv("IP_"+name), 64); err == nil {
		return f
	}
	return v
}

func debugf(format string, args ...any) {
	if os.Getenv("IP_DEBUG") != "" {
		fmt.Printf(format, args...)
	}
}
