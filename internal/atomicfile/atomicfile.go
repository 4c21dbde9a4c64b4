// Package atomicfile writes files whole or not at all, even if the process is
// killed, the disk fills or the power fails.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// Write replaces the file at path with what fill writes. If fill or the disk
// fails, the old file is as it was.
func Write(path string, fill func(io.Writer) error) error {
	s, err := Stage(path, fill)
	if err != nil {
		return err
	}
	return s.Commit()
}

// Staged is a complete file on disk under a hidden name, beside its destination.
type Staged struct{ temporary, path string }

// Stage prepares a file for Commit. The writer that fill gets is buffered.
func Stage(path string, fill func(io.Writer) error) (*Staged, error) {
	f, s, err := create(path)
	if err != nil {
		return nil, err
	}
	w := bufio.NewWriterSize(f, 64<<10)
	if err = fill(w); err == nil {
		err = w.Flush()
	}
	if err == nil {
		err = f.Sync()
	}
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		s.Discard()
		return nil, cannotWrite(path, err)
	}
	return s, nil
}

// Probe tells whether a file could be written at path, and changes nothing.
func Probe(path string) error {
	f, s, err := create(path)
	if err != nil {
		return err
	}
	defer s.Discard()
	return f.Close()
}

func create(path string) (*os.File, *Staged, error) {
	s := &Staged{path: path}
	if info, err := os.Stat(path); err == nil {
		// A rename would replace a device or a link itself, not what it stands for.
		if !info.Mode().IsRegular() {
			return nil, nil, cannotWrite(path, errors.New("it is not a regular file"))
		}
		if s.path, err = filepath.EvalSymlinks(path); err != nil {
			return nil, nil, cannotWrite(path, err)
		}
	}
	dir, name := filepath.Split(s.path)
	s.temporary = fmt.Sprintf("%s.%s.%x.tmp", dir, name, rand.Uint64())
	// Unlike os.CreateTemp, this leaves the permissions to the umask.
	f, err := os.OpenFile(s.temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, nil, cannotWrite(path, err)
	}
	return f, s, nil
}

// Commit gives the file its name, durably.
func (s *Staged) Commit() error {
	if err := os.Rename(s.temporary, s.path); err != nil {
		s.Discard()
		return cannotWrite(s.path, err)
	}
	if err := syncDir(filepath.Dir(s.path)); err != nil {
		return cannotWrite(s.path, err)
	}
	return nil
}

// RemoveOld removes the file that Commit would replace, if there is one.
func (s *Staged) RemoveOld() error {
	if err := os.Remove(s.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return cannotWrite(s.path, err)
	}
	return nil
}

// Discard removes the staged file. After Commit it does nothing.
func (s *Staged) Discard() { _ = os.Remove(s.temporary) }

func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer func() { _ = d.Close() }()
	// Some network file systems cannot sync a folder.
	if err := d.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// cannotWrite names the file that the user knows, in place of the hidden one.
func cannotWrite(path string, err error) error {
	if hidden, ok := errors.AsType[*fs.PathError](err); ok {
		err = hidden.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
