package kernels

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func TestTheTableMatchesThePTX(t *testing.T) {
	words := map[string]int{}
	for _, entry := range regexp.MustCompile(`(?s)\.entry (\w+)\((.*?)\)`).FindAllStringSubmatch(PTX, -1) {
		for parameter := range strings.SplitSeq(entry[2], ",") {
			match := regexp.MustCompile(`^\s*\.param (?:\.[uf]64 \w+|\.align 8 \.b8 \w+\[(\d+)\])\s*$`).FindStringSubmatch(parameter)
			if match == nil {
				t.Fatalf("%s: %q is not made of 8-byte words", entry[1], parameter)
			}
			bytes, _ := strconv.Atoi(match[1])
			words[entry[1]] += max(bytes/8, 1)
		}
	}
	for k := range Count {
		if words[k.String()] != k.Words() {
			t.Errorf("%v takes %d words, and the table says %d", k, words[k.String()], k.Words())
		}
	}
	if len(words) != int(Count) {
		t.Errorf("the PTX has %d kernels, and the table %d", len(words), Count)
	}
}

func TestTheConstantsMatchTheSource(t *testing.T) {
	source, err := os.ReadFile("kernels.cu")
	if err != nil {
		t.Fatal(err)
	}
	for name, value := range map[string]int{
		"blockThreads": BlockThreads, "warpThreads": WarpThreads, "tileSlots": TileSlots,
		"dotSlots": DotSlots, "maxTerms": MaxTerms, "maxPairs": MaxPairs,
	} {
		if line := fmt.Sprintf("constexpr int %s = %d;", name, value); !strings.Contains(string(source), line) {
			t.Errorf("kernels.cu has no %q", line)
		}
	}
}

func TestThePTXSuitsVoltaAndHasNoAtomics(t *testing.T) {
	if !strings.Contains(PTX, ".version 7.8\n.target sm_70\n") {
		t.Error("the PTX is not version 7.8 for sm_70")
	}
	if found := regexp.MustCompile(`\s(atom|red)\.|\.approx|\.ftz`).FindString(PTX); found != "" {
		t.Errorf("the PTX has %q, whose results are not reproducible or not IEEE's", found)
	}
}
