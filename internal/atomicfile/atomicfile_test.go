package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantOnly(t *testing.T, path, want string) {
	t.Helper()
	got, err := os.ReadFile(path)
	must(t, err)
	files, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	if string(got) != want || len(files) != 1 {
		t.Errorf("got %q among %v, want %q alone", got, files, want)
	}
}

func TestFailureLeavesTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	must(t, Write(path, text("old")))
	err := Write(path, func(w io.Writer) error {
		must(t, text(strings.Repeat("new", 100_000))(w))
		return syscall.ENOSPC
	})
	if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
	wantOnly(t, path, "old")
}

func TestSetChangesTogetherOrNotAtAll(t *testing.T) {
	data, index := filepath.Join(t.TempDir(), "data"), filepath.Join(t.TempDir(), "index")
	must(t, WriteSet(File{data, text("old data")}, File{index, text("old index")}))
	must(t, Probe(data))
	if WriteSet(File{data, text("new data")}, File{index, func(io.Writer) error { return syscall.ENOSPC }}) == nil {
		t.Error("the failure was lost")
	}
	wantOnly(t, data, "old data")
	wantOnly(t, index, "old index")

	must(t, WriteSet(File{data, text("new data")}, File{index, text("new index")}))
	wantOnly(t, data, "new data")
	wantOnly(t, index, "new index")
}

func TestLastFileIsGoneWhileTheOthersChange(t *testing.T) {
	dir := t.TempDir()
	first, second, index := filepath.Join(dir, "first"), filepath.Join(dir, "second"), filepath.Join(dir, "index")
	must(t, Write(index, text("old")))
	// A folder in its place stops the second rename, as a crash would.
	err := WriteSet(File{first, text("new")}, File{second, text("new")}, File{index, func(io.Writer) error { return os.Mkdir(second, 0o700) }})
	if _, missing := os.Stat(index); err == nil || !errors.Is(missing, os.ErrNotExist) {
		t.Errorf("got %v, and the old index: %v", err, missing)
	}
}

func TestLinkIsFollowed(t *testing.T) {
	target, link := filepath.Join(t.TempDir(), "target"), filepath.Join(t.TempDir(), "link")
	must(t, Write(target, text("old")))
	must(t, os.Symlink(target, link))
	must(t, Write(link, text("new")))
	wantOnly(t, target, "new")
}

func TestProbeRefuses(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{dir, filepath.Join(dir, "missing", "f")} {
		if err := Probe(path); err == nil || strings.Contains(err.Error(), ".tmp") {
			t.Errorf("%s: got %v", path, err)
		}
	}
}
