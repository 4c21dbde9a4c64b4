package controllers

import (
	"fmt"
	"math"
	"strings"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"sdpsolve.dev/sdpsolve/api/v1alpha1"
	"sdpsolve.dev/sdpsolve/internal/manifest"
	"sdpsolve.dev/sdpsolve/internal/task"
)

func jobFor(t *testing.T, spec string) *batchv1.Job {
	t.Helper()
	m, err := manifest.Read(strings.NewReader(`apiVersion: sdpsolve.dev/v1alpha1
kind: SDPSolve
metadata: {name: a, namespace: team, uid: u, labels: {kueue.x-k8s.io/queue-name: q, app.kubernetes.io/instance: gitops}}
spec: {` + spec + "}"))
	must(t, err)
	m.Solve.Status.Run, m.Solve.Status.Attempts = 2, 3
	places, _ := task.Check(&m.Solve.Spec)
	job, err := buildJob(m.Solve, places, &Config{Image: "cpu-image", GPUImage: "gpu-image"})
	must(t, err)
	return job
}

func TestAnyNameGivesValidChildNames(t *testing.T) {
	for _, name := range []string{"a", "1", "a.b.c", strings.Repeat("a", 253), strings.Repeat("a.", 126) + "a", "0" + strings.Repeat("-", 100) + "a"} {
		solve := &v1alpha1.SDPSolve{ObjectMeta: metav1.ObjectMeta{Name: name, UID: "one"}}
		solve.Status.Run, solve.Status.Attempts = math.MaxInt32, math.MaxInt32
		base := baseName(solve)
		faults := append(validation.IsDNS1035Label(base), validation.IsDNS1123Label(jobName(solve)+"-1023")...)
		faults = append(faults, validation.IsValidLabelValue(childLabels(solve)[solveLabel])...)
		if solve.UID = "two"; len(faults) > 0 || baseName(solve) == base {
			t.Errorf("%s gives %s: %v", name, base, faults)
		}
	}
}

func TestVolumes(t *testing.T) {
	for spec, want := range map[string]string{
		"problem: {uri: 'https://example.com/p'}":               "0 volumes",
		"problem: {uri: 'configmap://c/p'}":                     "1 volumes, problem at /mnt/problem read-only",
		"problem: {uri: 'pvc://a/p'}, output: {uri: 'pvc://b'}": "2 volumes, output at /mnt/output, problem at /mnt/problem read-only",
		"problem: {uri: 'pvc://a/p'}, output: {uri: 'pvc://a'}": "1 volumes, output at /mnt/output, output at /mnt/problem read-only",
		"problem: {uri: 'generate:x'}, mesh: {cone: 2}":         "1 volumes, tls at /mnt/tls read-only",
	} {
		pod := jobFor(t, "device: cpu, "+spec).Spec.Template.Spec
		got := fmt.Sprint(len(pod.Volumes), " volumes")
		for _, mount := range pod.Containers[0].VolumeMounts {
			got += ", " + mount.Name + " at " + mount.MountPath
			if mount.ReadOnly {
				got += " read-only"
			}
		}
		if got != want {
			t.Errorf("%s: got %s", spec, got)
		}
	}
}

func TestGPUPodHoldsItsDevices(t *testing.T) {
	pod := jobFor(t, "problem: {uri: 'generate:x'}, mesh: {rank: 4}, devicesPerPod: 4, pod: {tolerations: [{key: batch, operator: Exists}]}").Spec.Template.Spec
	solver := pod.Containers[0]
	if gpus := solver.Resources.Limits[gpuResource]; gpus.Value() != 4 || solver.Image != "gpu-image" || solver.VolumeMounts[0].MountPath != "/dev/shm" {
		t.Errorf("the container is %+v", solver)
	}
	if got := pod.Tolerations; len(got) != 2 || got[0].Key != "batch" || got[0].Operator != "Exists" || got[1].Key != gpuResource {
		t.Errorf("the tolerations are %+v", got)
	}
}

func TestJobCarriesItsTaskAndOnlyChosenLabels(t *testing.T) {
	const uri = "https://example.com/$(HOME)/$$"
	job := jobFor(t, "problem: {uri: '"+uri+"'}, mesh: {rank: 4}, devicesPerPod: 2, pod: {labels: {team: x, sdpsolve.dev/uid: other}}")
	if job.Labels["kueue.x-k8s.io/queue-name"] != "q" || job.Labels["app.kubernetes.io/instance"] != "" {
		t.Errorf("the Job's labels are %v", job.Labels)
	}
	pod := job.Spec.Template
	if pod.Labels["team"] != "x" || pod.Labels[uidLabel] != "u" || *pod.Spec.AutomountServiceAccountToken {
		t.Errorf("the pod is %+v", pod)
	}
	encoded := pod.Spec.Containers[0].Env[0].Value
	work, err := task.Decode(encoded)
	must(t, err)
	if strings.Contains(encoded, "$") || work.Spec.Problem.URI != uri {
		t.Errorf("the kubelet would alter %s", encoded)
	}
	if got, want := work.Gang.Address(1), job.Name+"-1."+pod.Spec.Subdomain+".team.svc:7070"; got != want || *job.Spec.Completions != 2 {
		t.Errorf("the second of %d pods is at %s, want %s", *job.Spec.Completions, got, want)
	}
}
