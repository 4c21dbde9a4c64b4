//go:build e2e && soak

package e2e

import (
	"slices"
	"strings"
	"testing"

	"sdpsolve.dev/sdpsolve/api/v1alpha1"
)

// kueueValues leave out the visibility API, which needs an aggregation layer, and every integration but Jobs.
const kueueValues = `controllerManager:
  featureGates: [{name: VisibilityOnDemand, enabled: false}]
  manager:
    image: {repository: localhost/kueue, tag: test, pullPolicy: Never}
    resources: {requests: {cpu: 10m}}
  readinessProbe: {periodSeconds: 2, timeoutSeconds: 10}
  livenessProbe: {timeoutSeconds: 10, failureThreshold: 10}
managerConfig:
  controllerManagerConfigYaml: |
    apiVersion: config.kueue.x-k8s.io/v1beta2
    kind: Configuration
    health: {healthProbeBindAddress: ":8081"}
    leaderElection: {leaderElect: false}
    integrations: {frameworks: [batch/job]}
`

// installKueue installs the pinned release from its own chart.
func installKueue(t *testing.T) {
	t.Helper()
	source, err := command("", "go", "-C", repository+"/hack/kueue", "list", "-m", "-f={{.Dir}}", "sigs.k8s.io/kueue")
	must(t, err)
	n := newNamespace(t)
	objects := slices.DeleteFunc(
		strings.Split(helm(t, n.name, "template", "kueue", strings.TrimSpace(source)+"/charts/kueue", "--values", writeFile(t, "values.yaml", kueueValues)), "\n---\n"),
		func(object string) bool { return strings.Contains(object, "kind: APIService") })
	_, err = tool("kubectl", "", strings.Join(objects, "\n---\n"), "apply", "--server-side", "-f", "-")
	must(t, err)
	t.Cleanup(func() {
		// Its webhooks would refuse every Job once it is gone.
		_, err := tool("kubectl", "", "", "delete", "mutatingwebhookconfigurations,validatingwebhookconfigurations", "--selector=app.kubernetes.io/name=kueue")
		must(t, err)
	})
	n.kubectl("rollout", "status", "deployment/kueue-controller-manager", "--timeout="+patience.String())
}

func TestSoakKueueAdmitsQueuesAndPreempts(t *testing.T) {
	installKueue(t)
	n := newNamespace(t)
	// The example's solve is urgent and needs the queue's memory whole. It is held back until the other one runs.
	example := repository + "/examples/kueue.yaml"
	n.eventually("Kueue's webhooks", func() bool {
		_, err := tool("kubectl", n.name, "", "apply", "-f", example, "--selector=!kueue.x-k8s.io/queue-name")
		return err == nil
	})
	must(t, n.apply(claim))
	must(t, n.apply(strings.Replace(manifest(shortURI, onVolume, throttled, "maxRetries: 0"),
		"{name: solve}", "{name: solve, labels: {kueue.x-k8s.io/queue-name: solves}}", 1)))
	running := n.await("progress", progressPast(0))

	n.kubectl("apply", "-f", example)
	queued := n.awaitReason("Queued")
	if queued.Phase != v1alpha1.PhaseQueued || queued.JobName != running.JobName {
		t.Errorf("the preempted solve has the status %s", asJSON(queued))
	}
	killLeader(t)
	n.kubectl("wait", "sdp/queued", "--for=condition=Ready", "--timeout="+patience.String())
	s := n.checkResumed(running.Progress.Iterations, 1)
	n.runOnClaim("verify", shortURI, onClaim(s.Output))
}
