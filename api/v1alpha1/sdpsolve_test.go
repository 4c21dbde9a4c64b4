package v1alpha1

import (
	"encoding/json"
	"os"
	"reflect"
	"testing"

	"sigs.k8s.io/yaml"
)

func TestStoredObjectLosesNothing(t *testing.T) {
	stored, err := os.ReadFile("testdata/stored.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var solve SDPSolve
	if err := yaml.UnmarshalStrict(stored, &solve); err != nil {
		t.Fatal(err)
	}
	written, err := json.Marshal(solve.DeepCopy())
	if err != nil {
		t.Fatal(err)
	}
	var before, after any
	if yaml.Unmarshal(stored, &before) != nil || json.Unmarshal(written, &after) != nil || !reflect.DeepEqual(before, after) {
		t.Errorf("the object came back as %s", written)
	}
}
