//go:build e2e

package e2e

import (
	"errors"
	"os/exec"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"

	"sdpsolve.dev/sdpsolve/api/v1alpha1"
)

func TestMalformedFileIsReportedAndNotRetried(t *testing.T) {
	t.Parallel()
	const name = "broken.dat-s"
	path := writeFile(t, name, "1\n1\n2\n1\n0 1 1 1 1\n1 1 1 1 oops\n")

	_, err := command("", sdpsolve, "solve", path)
	var exit *exec.ExitError
	var failure *commandError
	if !errors.As(err, &exit) || exit.ExitCode() != 2 || !errors.As(err, &failure) {
		t.Fatalf("the command line gives %v, want exit code 2", err)
	}
	_, cause, _ := strings.Cut(strings.TrimSpace(failure.stderr), name)
	if !strings.Contains(cause, "6") || !strings.Contains(cause, "oops") {
		t.Fatalf("the command line does not name the file, the line and the cause: %s", failure.stderr)
	}

	n := newNamespace(t)
	n.kubectl("create", "configmap", "problems", "--from-file="+path)
	s := n.solve("configmap://problems/" + name)
	if c := ready(t, s); c.Reason != "InvalidInput" || !strings.Contains(c.Message, name+cause) {
		t.Errorf("Ready says %s: %q, want InvalidInput: %q", c.Reason, c.Message, name+cause)
	}
	if s.Phase != v1alpha1.PhaseFailed || !meta.IsStatusConditionTrue(s.Conditions, v1alpha1.ConditionStalled) || s.Certificate != nil {
		t.Errorf("want a final failure with no certificate, got %s", asJSON(s))
	}
	if jobs, pods := len(n.jobs()), len(n.pods()); s.Attempts != 1 || jobs != 1 || pods != 1 {
		t.Errorf("%d attempts, %d Jobs and %d pods, want one of each", s.Attempts, jobs, pods)
	}
}

func TestInvalidSpecIsRefusedAtApply(t *testing.T) {
	t.Parallel()
	const uri = "generate:maxcut?n=10"
	n := newNamespace(t)
	for field, text := range map[string]string{
		"spec.problem.uri":    manifest("ftp://example.com/problem.dat-s"),
		"spec.tolerances.gap": manifest(uri, "tolerances: {gap: -1e-4}"),
		"spec.accuracy":       manifest(uri, "accuracy: {gap: 1e-4}"),
		"spec.mesh.rank":      manifest(uri, "mesh: {rank: 0}"),
		"spec.devicesPerPod":  manifest(uri, "mesh: {rank: 4}", "devicesPerPod: 3"),
		"spec.timeLimit":      manifest(uri, "timeLimit: soon"),
		"spec.output.uri":     manifest(uri, "output: {uri: 'pvc://claim/../elsewhere'}"),
		"spec.device":         strings.Replace(manifest(uri), "cpu", "abacus", 1),
	} {
		if err := n.apply(text); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("kubectl apply gives %v, want a refusal that names %s", err, field)
		}
	}
	if stored := n.kubectl("get", "sdp", "--output=name"); stored != "" {
		t.Errorf("a refused manifest was stored: %s", stored)
	}
}
