package format

// The limits on a file. docs/formats.md states them.
const (
	maxConstraints = 1_000_000_000
	maxBlocks      = 100_000_000
	// maxOrder limits the sum of the blocks' sizes.
	maxOrder   = 1_000_000_000
	maxEntries = 2_000_000_000
	// maxIdleOrder limits the rows of X that no entry can have touched. They
	// cost the file nothing and the solver memory.
	maxIdleOrder = 1_000_000
	// maxLine limits a line after the header, and maxWord a word within the header.
	maxLine = 1 << 20
	maxWord = 1 << 10
)
