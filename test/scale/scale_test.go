//go:build soak

// Package scale measures the operator's own process against a real API server. Run it with "make soak-scale".
package scale

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"golang.org/x/sync/errgroup"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"sdpsolve.dev/sdpsolve/api/v1alpha1"
)

const (
	solves       = 1000
	secondsLimit = 60
	mebibytes    = 200
	// quiet is longer than any interval at which the operator looks at a solve again.
	quiet = 15 * time.Second
)

// auditPolicy logs one line for each write that the operator tries.
const auditPolicy = `apiVersion: audit.k8s.io/v1
kind: Policy
omitStages: [RequestReceived]
rules: [{level: Metadata, users: [operator], verbs: [create, update, patch, delete, deletecollection]}]
`

type bench struct {
	*testing.B
	api    client.Client
	folder string
}

func BenchmarkThousandSolves(b *testing.B) {
	s := startCluster(b)
	operator := s.startOperator()

	began := time.Now()
	s.forEach(solves, func(i int) error { return s.api.Create(b.Context(), newSolve(metav1.NamespaceDefault, i)) })
	s.await("the Jobs", func() bool { return s.countJobs(metav1.NamespaceDefault) == solves })
	seconds := time.Since(began).Seconds()

	var jobs batchv1.JobList
	s.must(s.api.List(b.Context(), &jobs))
	s.forEach(solves, func(i int) error { return s.finish(&jobs.Items[i]) })
	s.await("the results", s.allSucceeded)
	s.await("the last events", func() bool {
		before := s.writes()
		time.Sleep(3 * time.Second)
		return s.writes() == before
	})
	peak, busy := s.peakMebibytes(operator), s.writes()
	time.Sleep(quiet)

	// A new operator looks at every solve again. One more solve, whose writes do not count, shows that it works.
	s.must(operator.Process.Kill())
	operator = s.startOperator()
	s.must(s.api.Create(b.Context(), newSolve(metav1.NamespacePublic, 0)))
	s.await("the new operator", func() bool { return s.countJobs(metav1.NamespacePublic) == 1 })
	time.Sleep(quiet)
	peak, idle := max(peak, s.peakMebibytes(operator)), s.writes()-busy

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(seconds, "s-to-jobs")
	b.ReportMetric(peak, "peak-MiB")
	b.ReportMetric(float64(busy)/solves, "writes/solve")
	b.ReportMetric(float64(idle), "writes-at-rest")
	if seconds > secondsLimit || peak > mebibytes || idle > 0 || busy < solves {
		b.Errorf("%d Jobs took %.1f s (limit %d), the operator %.0f MiB (limit %d); it made %d writes, and then %d at rest",
			solves, seconds, secondsLimit, peak, mebibytes, busy, idle)
	}
}

func startCluster(b *testing.B) *bench {
	b.Helper()
	log.SetLogger(logr.Discard())
	s := &bench{B: b, folder: b.TempDir()}
	s.must(os.WriteFile(s.path("policy"), []byte(auditPolicy), 0o600))
	env := &envtest.Environment{
		CRDDirectoryPaths: []string{"../../config/crd"}, UseExistingCluster: new(false), ControlPlaneStartTimeout: 3 * time.Minute,
	}
	env.ControlPlane.GetAPIServer().Configure().Set("audit-policy-file", s.path("policy")).Set("audit-log-path", s.path("audit"))
	config, err := env.Start()
	s.must(err)
	b.Cleanup(func() { s.must(env.Stop()) })

	user, err := env.AddUser(envtest.User{Name: "operator", Groups: []string{"system:masters"}}, config)
	s.must(err)
	kubeconfig, err := user.KubeConfig()
	s.must(err)
	scheme := runtime.NewScheme()
	s.must(errors.Join(os.WriteFile(s.path("kubeconfig"), kubeconfig, 0o600), clientgoscheme.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)))
	s.api, err = client.New(config, client.Options{Scheme: scheme})
	s.must(err)
	return s
}

func (s *bench) path(name string) string { return filepath.Join(s.folder, name) }

func (s *bench) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *bench) startOperator() *exec.Cmd {
	cmd := exec.CommandContext(s.Context(), "../../bin/sdpsolve-operator", "--kubeconfig="+s.path("kubeconfig"), "--namespace=default",
		"--solver-image=sdpsolve:test", "--leader-elect=false", "--metrics-address=0", "--health-address=0", "--log-level=error")
	cmd.Stderr = os.Stderr
	s.must(cmd.Start())
	s.Cleanup(func() { _ = cmd.Wait() }) // It is killed.
	return cmd
}

func newSolve(namespace string, i int) *v1alpha1.SDPSolve {
	return &v1alpha1.SDPSolve{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: fmt.Sprint("solve-", i)},
		Spec:       v1alpha1.SDPSolveSpec{Problem: v1alpha1.Problem{URI: "generate:maxcut?n=10"}, Device: v1alpha1.DeviceCPU},
	}
}

func (s *bench) forEach(n int, do func(int) error) {
	var group errgroup.Group
	group.SetLimit(8)
	for i := range n {
		group.Go(func() error { return do(i) })
	}
	s.must(group.Wait())
}

func (s *bench) await(what string, done func() bool) {
	for deadline := time.Now().Add(8 * time.Minute); !done(); time.Sleep(time.Second) {
		if time.Now().After(deadline) {
			s.Fatal("waited too long for ", what)
		}
	}
}

func (s *bench) countJobs(namespace string) int {
	var jobs metav1.PartialObjectMetadataList
	jobs.SetGroupVersionKind(batchv1.SchemeGroupVersion.WithKind("JobList"))
	s.must(s.api.List(s.Context(), &jobs, client.InNamespace(namespace)))
	return len(jobs.Items)
}

// finish plays the Job controller and the kubelet.
func (s *bench) finish(job *batchv1.Job) error {
	pod := &corev1.Pod{ObjectMeta: job.Spec.Template.ObjectMeta, Spec: job.Spec.Template.Spec}
	pod.Namespace, pod.Name = job.Namespace, job.Name
	pod.Annotations = map[string]string{batchv1.JobCompletionIndexAnnotation: "0"}
	pod.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(job, batchv1.SchemeGroupVersion.WithKind("Job"))}
	if err := s.api.Create(s.Context(), pod); err != nil {
		return err
	}
	pod.Status.Phase = corev1.PodSucceeded
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: pod.Spec.Containers[0].Name, State: corev1.ContainerState{
		Terminated: &corev1.ContainerStateTerminated{Message: `{"outcome": {"result": "Optimal"}}`},
	}}}
	return s.api.Status().Update(s.Context(), pod)
}

func (s *bench) allSucceeded() bool {
	var list v1alpha1.SDPSolveList
	s.must(s.api.List(s.Context(), &list))
	for i := range list.Items {
		if list.Items[i].Status.Phase != v1alpha1.PhaseSucceeded {
			return false
		}
	}
	return true
}

// writes counts the operator's writes in the namespace of the thousand.
func (s *bench) writes() int {
	audit, err := os.ReadFile(s.path("audit"))
	s.must(err)
	return bytes.Count(audit, []byte("/namespaces/default/"))
}

func (s *bench) peakMebibytes(cmd *exec.Cmd) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	s.must(err)
	kibibytes, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	s.must(err)
	return kibibytes / 1024
}
