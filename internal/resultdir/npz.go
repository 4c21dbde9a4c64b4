package resultdir

import (
	"archive/zip"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"sdpsolve.dev/sdpsolve/solver/sdp"
)

const multiplierMember = "y.npy"

func blockMember(c int) string { return "block_" + strconv.Itoa(c+1) + ".npy" }

// EncodeSolution writes solution.npz and returns its SHA-256. The same
// solution gives the same bytes.
func EncodeSolution(w io.Writer, s *sdp.Solution) (checksum string, err error) {
	if s == nil {
		return "", errors.New("the result has no solution")
	}
	digest := sha256.New()
	archive := zip.NewWriter(io.MultiWriter(w, digest))
	buffer := make([]byte, 0, bufferSize)
	add := func(name string, a array) error {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		if err != nil {
			return err
		}
		return a.write(member, buffer)
	}
	if err := add(multiplierMember, array{[]int{len(s.Y)}, s.Y}); err != nil {
		return "", err
	}
	for c, x := range s.X {
		shape := []int{x.Size, x.Rank}
		if x.Kind != sdp.PSD {
			shape = shape[:1]
		}
		if err := add(blockMember(c), array{shape, x.Data}); err != nil {
			return "", err
		}
	}
	if err := archive.Close(); err != nil {
		return "", err
	}
	return hex.EncodeToString(digest.Sum(nil)), nil
}

// ReadSolution loads dir's solution.npz, which NumPy may have written. The file
// does not say which vectors are free, so all are Nonnegative until Adopt.
func ReadSolution(dir string) (*sdp.Solution, error) {
	path := filepath.Join(dir, SolutionFile)
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	s, err := decodeSolution(f, info.Size())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func decodeSolution(r io.ReaderAt, size int64) (*sdp.Solution, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil {
		return nil, err
	}
	members := make(map[string]*zip.File, len(archive.File))
	// Deflate cannot do better than this, so a larger promise is false.
	const bestRatio = 1032
	left := uint64(size) * bestRatio
	for _, f := range archive.File {
		if f.UncompressedSize64 > left {
			return nil, fmt.Errorf("%q claims more bytes than the archive can hold", f.Name)
		}
		left -= f.UncompressedSize64
		members[f.Name] = f
	}
	buffer := make([]byte, bufferSize)
	y, err := readMember(members, multiplierMember, buffer)
	if err != nil {
		return nil, err
	}
	if len(y.shape) != 1 {
		return nil, errors.New("y is not a vector")
	}
	s := &sdp.Solution{Y: y.data}
	for c := 0; c == 0 || members[blockMember(c)] != nil; c++ {
		a, err := readMember(members, blockMember(c), buffer)
		if err != nil {
			return nil, err
		}
		x := sdp.Variable{Kind: sdp.Nonnegative, Size: a.shape[0], Data: a.data}
		if len(a.shape) == 2 {
			x.Kind, x.Rank = sdp.PSD, a.shape[1]
		}
		s.X = append(s.X, x)
	}
	return s, nil
}

func readMember(members map[string]*zip.File, name string, buffer []byte) (array, error) {
	f := members[name]
	if f == nil {
		return array{}, fmt.Errorf("%s is missing", name)
	}
	r, err := f.Open()
	if err != nil {
		return array{}, fmt.Errorf("%s: %w", name, err)
	}
	defer func() { _ = r.Close() }()
	a, err := readArray(r, int(f.UncompressedSize64), buffer)
	if err != nil {
		return array{}, fmt.Errorf("%s: %w", name, err)
	}
	return a, nil
}

// Adopt marks as Free the vectors of s that p says are.
func Adopt(s *sdp.Solution, p *sdp.Problem) {
	for c := range min(len(s.X), len(p.Blocks)) {
		if s.X[c].Kind == sdp.Nonnegative && p.Blocks[c].Kind == sdp.Free {
			s.X[c].Kind = sdp.Free
		}
	}
}
