package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrRefused marks a failure that trying again will not mend.
var ErrRefused = errors.New("refused")

type refusedError struct{ error }

func (refusedError) Is(target error) bool { return target == ErrRefused }
func (e refusedError) Unwrap() error      { return e.error }

// Open reads the file at l. mount is the folder that holds l's volume, if it has one.
func Open(ctx context.Context, l Location, mount string) (io.ReadCloser, error) {
	if l.Scheme == HTTP {
		return download(ctx, l, idleLimit)
	}
	file, err := os.OpenInRoot(mount, filepath.FromSlash(l.Path))
	switch {
	case errors.Is(err, fs.ErrNotExist) && l.Scheme == ConfigMap:
		// Not refused: a ConfigMap that is applied with its solve may arrive after it.
		return nil, fmt.Errorf("%s: there is no ConfigMap %q with the key %q", l, l.Volume, l.Path)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission):
		return nil, refusedError{fmt.Errorf("%s: %w", l, cause(err))}
	case err != nil:
		return nil, fmt.Errorf("%s: %w", l, cause(err))
	}
	return file, nil
}

// MakeDir creates the folder at l, in the volume that mount holds, and returns its path.
func MakeDir(l Location, mount string) (string, error) {
	root, err := os.OpenRoot(mount)
	if err != nil {
		return "", fmt.Errorf("%s: %w", l, err)
	}
	defer root.Close()
	within := filepath.FromSlash(l.Path)
	if err := root.MkdirAll(within, 0o775); err != nil {
		return "", fmt.Errorf("cannot create %s: %w", l, cause(err))
	}
	return filepath.Join(mount, within), nil
}

// cause drops the path of a mount, which means nothing to the user, from an error.
func cause(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}
