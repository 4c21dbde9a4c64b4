package controllers

import (
	"context"
	"fmt"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"sdpsolve.dev/sdpsolve/api/v1alpha1"
	"sdpsolve.dev/sdpsolve/internal/task"
)

// settleLimit is how long a failed Job's other pods have to show the first cause.
const settleLimit = 15 * time.Second

// follow derives the status from the current attempt's Job.
func (s *step) follow(ctx context.Context) error {
	job := s.job
	// The status write that followed the Job's creation may have been lost.
	s.solve.Status.JobName, s.solve.Status.AttemptDigest = job.Name, job.Annotations[digestAnnotation]
	// FailureTarget comes first: Failed is withheld while a pod on a dead node terminates.
	failed := jobCondition(job, batchv1.JobFailureTarget, batchv1.JobFailed)
	complete := jobCondition(job, batchv1.JobComplete)
	pods := podsOf(job, s.pods)
	if result(pods) == nil && (failed != nil || complete != nil) {
		// The cache of pods may be behind the cache of Jobs.
		var live corev1.PodList
		if err := s.live.List(ctx, &live, client.InNamespace(job.Namespace), client.MatchingLabels{uidLabel: string(s.solve.UID)}); err != nil {
			return err
		}
		pods = podsOf(job, live.Items)
	}

	report := result(pods)
	reason, message := obstacle(job, pods)
	switch {
	case report != nil:
		task.Conclude(s.solve, report, s.now)
	case complete != nil:
		s.retryOrFail(cause{permanent, reasonResultLost,
			fmt.Sprintf("Job %s completed, but its first pod's report is gone. Any files are in spec.output", job.Name)})
	case failed != nil:
		c := firstCause(failed, pods)
		if left := failed.LastTransitionTime.Add(settleLimit).Sub(s.now); c.weight < crash && left > 0 && anyAlive(pods, s.now) {
			s.again = left
			return nil
		}
		s.retryOrFail(c)
	case reason != "" && s.layoutEdited() && s.solve.Status.Phase != v1alpha1.PhaseSolving:
		// No work is lost, and the edit may be what lets the pods start.
		s.nextAttempt(reasonSpecChanged, "Starting again with the edited spec")
	case job.Spec.Suspend != nil && *job.Spec.Suspend:
		task.SetPhase(s.solve, v1alpha1.PhaseQueued, reasonQueued, fmt.Sprintf("Job %s is suspended until its queue admits it", job.Name), s.now)
	case reason != "":
		s.wait(reason, message)
	default:
		task.SetPhase(s.solve, v1alpha1.PhaseSolving, reasonSolving, fmt.Sprintf("Job %s is running", job.Name), s.now)
		s.readProgress(ctx, pods)
	}
	return nil
}

// readProgress updates the progress, at most once an interval.
func (s *step) readProgress(ctx context.Context, pods []corev1.Pod) {
	old := s.solve.Status.Progress
	s.again = s.config.ProgressInterval
	if old != nil {
		if left := old.UpdateTime.Add(s.config.ProgressInterval).Sub(s.now); left > 0 {
			s.again = left
			return
		}
	}
	for i := range pods {
		pod := &pods[i]
		if !isLeader(pod) || solverState(pod).Running == nil || pod.Status.PodIP == "" {
			continue
		}
		progress, err := fetchProgress(ctx, pod.Status.PodIP, s.progressPort)
		if err != nil {
			log.FromContext(ctx).V(1).Info("No progress", "pod", pod.Name, "cause", err)
			return
		}
		if old == nil || progress.Seconds != old.Seconds {
			progress.UpdateTime = metav1.NewTime(s.now)
			s.solve.Status.Progress = progress
		}
	}
}
