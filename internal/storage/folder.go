package storage

import (
	"context"
	"os"
	"path/filepath"
)

// Local returns a local folder with the named files of the folder at l. That of a volume, which
// mount holds, is the folder itself. A remote one is copied into scratch, which the caller removes.
func (c *Client) Local(ctx context.Context, l Location, mount, scratch string, names ...string) (string, error) {
	if !l.Remote() {
		for _, name := range names {
			file, err := openInVolume(l.Join(name), mount)
			if err != nil {
				return "", err
			}
			file.Close()
		}
		return filepath.Join(mount, filepath.FromSlash(l.Path)), nil
	}
	if err := os.MkdirAll(scratch, 0o700); err != nil {
		return "", err
	}
	for _, name := range names {
		if err := c.Fetch(ctx, l.Join(name), filepath.Join(scratch, name)); err != nil {
			return "", err
		}
	}
	return scratch, nil
}

// PutSet stores the named files of dir in a folder of a bucket, in order. The
// last vouches for the others: it never stands beside those of an earlier set.
func (c *Client) PutSet(ctx context.Context, folder Location, dir string, names ...string) error {
	if err := c.Delete(ctx, folder.Join(names[len(names)-1])); err != nil {
		return err
	}
	for _, name := range names {
		if err := c.Put(ctx, folder.Join(name), filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return nil
}
