//go:build e2e

package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"
)

// Objects of other projects, such as Kueue and Flux, need only be YAML: this cluster lacks their schemas.
func TestEveryExampleIsAdmitted(t *testing.T) {
	t.Parallel()
	n, admitted := newNamespace(t), 0
	served := strings.Fields(n.kubectl("api-versions"))
	must(t, filepath.WalkDir(repository+"/examples", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".yaml" {
			return err
		}
		text, err := os.ReadFile(path)
		for _, document := range regexp.MustCompile(`(?m)^---$`).Split(string(text), -1) {
			var object map[string]any
			if err := yaml.UnmarshalStrict([]byte(document), &object); err != nil {
				t.Errorf("%s: %v", path, err)
			}
			version, _ := object["apiVersion"].(string)
			if !slices.Contains(served, version) {
				if strings.HasPrefix(version, "sdpsolve") || object["kind"] == "SDPSolve" {
					t.Errorf("%s: the cluster has no %q", path, version)
				}
				continue
			}
			if metadata, ok := object["metadata"].(map[string]any); ok {
				delete(metadata, "namespace")
			}
			if _, err := tool("kubectl", n.name, asJSON(object), "create", "--dry-run=server", "--validate=strict", "-f", "-"); err != nil {
				t.Errorf("%s: %v", path, err)
			}
			admitted++
		}
		return err
	}))
	if admitted == 0 {
		t.Error("no example was tried")
	}
}
