package checkpoint

import (
	"path/filepath"
	"slices"
)

// Latest returns the path of a folder's newest checkpoint, or "" if it has none. A
// solve may be using the folder: the file is whole, and once open it stays readable.
func Latest(dir string) (string, error) {
	s := Store{dir: dir}
	numbers, err := s.numbers()
	if len(numbers) == 0 {
		return "", err
	}
	return s.path(slices.Max(numbers)), nil
}

// First returns where a copy of a checkpoint goes in an empty folder, for a solve to resume from it.
func First(dir string) string { return filepath.Join(dir, fileName(1)) }
