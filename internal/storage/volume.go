package storage

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

func openInVolume(l Location, mount string) (io.ReadCloser, error) {
	root, err := os.OpenRoot(mount)
	if err != nil {
		return nil, volumeError(l, err)
	}
	defer root.Close()
	within := filepath.FromSlash(l.Path)
	// Opening a pipe would wait for ever.
	if info, err := root.Stat(within); err == nil && !info.Mode().IsRegular() {
		return nil, refuse(ErrRefused, "%s is a folder or a device, not a file", l)
	}
	file, err := root.Open(within)
	if err != nil {
		return nil, volumeError(l, err)
	}
	return file, nil
}

// MakeDir creates the folder at l, in the volume that mount holds, and returns its path. Code
// that takes a path follows links, so the folder and each link in it must stay within the volume.
func MakeDir(l Location, mount string) (string, error) {
	root, err := os.OpenRoot(mount)
	if err != nil {
		return "", volumeError(l, err)
	}
	defer root.Close()
	within := filepath.FromSlash(l.Path)
	if err := root.MkdirAll(within, 0o775); err != nil {
		return "", fmt.Errorf("cannot create %w", volumeError(l, err))
	}
	entries, err := fs.ReadDir(root.FS(), l.Path)
	if err != nil {
		return "", volumeError(l, err)
	}
	for _, entry := range entries {
		if _, err := root.Stat(filepath.Join(within, entry.Name())); escapes(err) {
			return "", volumeError(l.Join(entry.Name()), err)
		}
	}
	return filepath.Join(mount, within), nil
}

func volumeError(l Location, err error) error {
	switch {
	case escapes(err):
		return refuse(ErrRefused, "%s: a symbolic link is absolute or leaves the volume", l)
	case errors.Is(err, fs.ErrNotExist) && l.Scheme == ConfigMap:
		// Not refused: a ConfigMap that is applied with its solve may arrive after it.
		return fmt.Errorf("%s: there is no ConfigMap %q with the key %q", l, l.Volume, l.Path)
	case errors.Is(err, fs.ErrNotExist):
		return refuse(ErrNotFound, "%s: %w: check the URI, or put the file there", l, cause(err))
	case errors.Is(err, fs.ErrPermission):
		return refuse(ErrDenied, "%s: %w: a pod needs access as user or group 65532", l, cause(err))
	}
	return fmt.Errorf("%s: %w", l, cause(err))
}

// escapes reports whether an os.Root refused to leave itself. That is its one failure that is not the system's.
func escapes(err error) bool {
	_, system := errors.AsType[syscall.Errno](err)
	return err != nil && !system
}

// cause drops the path of a mount, which means nothing to the user, from an error.
func cause(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}
