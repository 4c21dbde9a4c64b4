package input

import (
	"cmp"
	"slices"
)

// Duplicates says what an entry that is given twice means. Empty refuses it.
type Duplicates string

// The readings of a repeated entry.
const (
	Sum  Duplicates = "sum"
	Last Duplicates = "last"
)

// RepeatRemedy ends the refusal of a repeated entry.
const RepeatRemedy = "solvers disagree on what that means, " +
	"so pass --duplicates sum to add the values or --duplicates last to keep the last"

// Item is a value under up to four indices. At is its line, or another rising count.
type Item struct {
	Index [4]int32
	Value float64
	At    int
}

// Settle sorts items by index and leaves one of each, in place. If there is a
// repeat and no rule for it, the error is that of refuse.
func Settle(items []Item, rule Duplicates, refuse func(first, second Item) error) ([]Item, error) {
	slices.SortFunc(items, func(a, b Item) int {
		for k := range a.Index {
			if a.Index[k] != b.Index[k] {
				return cmp.Compare(a.Index[k], b.Index[k])
			}
		}
		return cmp.Compare(a.At, b.At)
	})
	kept := items[:0]
	for _, item := range items {
		last := len(kept) - 1
		switch {
		case last < 0 || kept[last].Index != item.Index:
			kept = append(kept, item)
		case rule == Sum:
			kept[last].Value += item.Value
		case rule == Last:
			kept[last] = item
		default:
			return nil, refuse(kept[last], item)
		}
	}
	return kept, nil
}

// RepeatedLine is Settle's refusal for items that are lines.
func RepeatedLine(first, second Item) error {
	return FaultAt(second.At, "an entry is given twice, on line %d and on line %d: %s", first.At, second.At, RepeatRemedy)
}
