//go:build e2e

package e2e

import (
	"fmt"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

const claim = `apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: data}
spec:
  accessModes: [ReadWriteMany]
  resources: {requests: {storage: 1Gi}}
`

// commandPod takes a name, an image and the arguments of sdpsolve, and mounts the claim at /data.
const commandPod = `apiVersion: v1
kind: Pod
metadata: {name: %s}
spec:
  restartPolicy: Never
  securityContext: {runAsNonRoot: true, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
  volumes: [{name: data, persistentVolumeClaim: {claimName: data}}]
  containers:
    - name: sdpsolve
      image: %q
      imagePullPolicy: IfNotPresent
      args: %s
      securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
      volumeMounts: [{name: data, mountPath: /data}]
`

func TestProblemAndResultOnAVolume(t *testing.T) {
	t.Parallel()
	n := newNamespace(t)
	must(t, n.apply(claim))
	n.runOnClaim("generate", "generate:maxcut?graph=cycle&n=21", "--out=/data/cycle.dat-s")
	s := n.solve("pvc://data/cycle.dat-s", "output: {uri: 'pvc://data/results'}")
	checkOptimal(t, s, cycleMaxCut(21))
	n.runOnClaim("verify", "/data/cycle.dat-s", onClaim(s.Output))
}

// onClaim returns where runOnClaim finds a pvc:// URI.
func onClaim(uri string) string {
	return strings.TrimPrefix(uri, "pvc:/")
}

// runOnClaim runs a command of sdpsolve in a pod, which is how files on a volume are reached in any cluster.
func (n namespace) runOnClaim(args ...string) {
	n.t.Helper()
	name := args[0]
	must(n.t, n.apply(fmt.Sprintf(commandPod, name, image, asJSON(args))))
	var pod corev1.Pod
	n.eventually("sdpsolve "+name, func() bool {
		must(n.t, api.Get(n.t.Context(), client.ObjectKey{Namespace: n.name, Name: name}, &pod))
		return pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed
	})
	if pod.Status.Phase != corev1.PodSucceeded {
		n.t.Fatalf("sdpsolve %s failed:\n%s", strings.Join(args, " "), n.kubectl("logs", name))
	}
}
