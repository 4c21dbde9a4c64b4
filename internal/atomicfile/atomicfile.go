// Package atomicfile writes files whole or not at all, even if the process is
// killed, the disk fills or the power fails.
package atomicfile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"syscall"
)

// Write replaces the file at path with what fill writes. If fill or the disk
// fails, the old file is as it was.
func Write(path string, fill func(io.Writer) error) error { return WriteSet(File{path, fill}) }

// File is a path and what writes its content. The writer that Fill gets is buffered.
type File struct {
	Path string
	Fill func(io.Writer) error
}

// WriteSet fills files in order, and replaces none until all are on disk. The
// last vouches for the others: it never stands beside those of another set.
func WriteSet(files ...File) error {
	var set []*staged
	defer func() {
		for _, s := range set {
			s.discard()
		}
	}()
	w := bufio.NewWriterSize(nil, 64<<10)
	for _, f := range files {
		s, err := create(f.Path)
		if err != nil {
			return err
		}
		set = append(set, s)
		w.Reset(s.file)
		if err = f.Fill(w); err == nil {
			err = w.Flush()
		}
		if err != nil {
			return cannotWrite(f.Path, err)
		}
	}
	if err := syncFiles(set); err != nil {
		return err
	}
	return commit(set)
}

// staged is a file under a hidden name, beside its destination.
type staged struct {
	file *os.File
	path string
}

func (s *staged) discard() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}

// syncFiles waits for all at once, so that they share one write of the journal.
func syncFiles(set []*staged) error {
	var waiting sync.WaitGroup
	failures := make([]error, len(set))
	for k, s := range set {
		waiting.Go(func() {
			if err := cmp.Or(s.file.Sync(), s.file.Close()); err != nil {
				failures[k] = cannotWrite(s.path, err)
			}
		})
	}
	waiting.Wait()
	return cmp.Or(failures...)
}

func commit(set []*staged) error {
	if last := set[len(set)-1]; len(set) > 1 {
		if err := os.Remove(last.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return cannotWrite(last.path, err)
		}
	}
	var dirs []string
	for _, s := range set {
		if err := os.Rename(s.file.Name(), s.path); err != nil {
			return cannotWrite(s.path, err)
		}
		dirs = append(dirs, filepath.Dir(s.path))
	}
	for _, dir := range slices.Compact(dirs) {
		if err := syncDir(dir); err != nil {
			return cannotWrite(dir, err)
		}
	}
	return nil
}

// Probe tells whether a file could be written at path, and changes nothing.
func Probe(path string) error {
	s, err := create(path)
	if err == nil {
		s.discard()
	}
	return err
}

func create(path string) (*staged, error) {
	target := path
	if info, err := os.Stat(path); err == nil {
		// A rename would replace a device or a link itself, not what it stands for.
		if !info.Mode().IsRegular() {
			return nil, cannotWrite(path, errors.New("it is not a regular file"))
		}
		if target, err = filepath.EvalSymlinks(path); err != nil {
			return nil, cannotWrite(path, err)
		}
	}
	dir, name := filepath.Split(target)
	// Unlike os.CreateTemp, this leaves the permissions to the umask.
	f, err := os.OpenFile(fmt.Sprintf("%s.%s.%x.tmp", dir, name, rand.Uint64()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, cannotWrite(path, err)
	}
	return &staged{f, target}, nil
}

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
