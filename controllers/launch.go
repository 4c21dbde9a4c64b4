package controllers

import (
	"context"
	"fmt"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"sdpsolve.dev/sdpsolve/api/v1alpha1"
	"sdpsolve.dev/sdpsolve/internal/task"
)

// recheck is the time between looks at something that sends no event.
const recheck = 10 * time.Second

// launch makes the Job of the current attempt, once it is time.
func (s *step) launch(ctx context.Context) error {
	status := &s.solve.Status
	places, refusal := task.Check(&s.solve.Spec)
	if s.solve.Spec.Device == v1alpha1.DeviceCUDA && s.config.GPUImage == "" {
		refusal = &task.Report{Reason: task.ReasonDeviceUnavailable, Message: "spec.device is cuda, the default, and the operator " +
			"has no image with a CUDA back end (the chart's gpuImage): set spec.device to cpu"}
	}
	if refusal != nil {
		status.AttemptDigest = s.attemptDigest
		task.Conclude(s.solve, refusal, s.now)
		return nil
	}
	if s.again = retryDelay(status, s.now); s.again > 0 {
		return nil
	}
	// An earlier leader may yet write the checkpoint that this attempt should begin from.
	if anyAlive(s.pods, s.now) {
		s.again = recheck
		return nil
	}
	if current, err := s.isCurrent(ctx); !current {
		return err
	}

	status.AttemptDigest = s.attemptDigest
	job, err := buildJob(s.solve, places, &s.config)
	if err != nil {
		return err
	}
	network, err := buildNetwork(s.solve, &s.config)
	if err != nil {
		return err
	}
	for _, child := range append(network, job) {
		switch err := client.IgnoreAlreadyExists(s.client.Create(ctx, child)); {
		case apierrors.IsInvalid(err):
			s.retryOrFail(cause{permanent, reasonJobRefused, err.Error()})
			return nil
		case apierrors.IsForbidden(err), apierrors.IsBadRequest(err):
			// A quota or an admission policy, which may change.
			s.wait(reasonCreateFailed, err.Error())
			s.again = recheck
			return nil
		case err != nil:
			return fmt.Errorf("creating %T %s: %w", child, child.GetName(), err)
		}
	}
	status.JobName = job.Name
	s.wait(obstacle(job, nil))
	s.again = recheck
	return nil
}

// retryDelay returns how much longer to wait after a failure: 5 s before the
// first retry, doubling up to 5 minutes. A disruption is followed at once.
func retryDelay(status *v1alpha1.SDPSolveStatus, now time.Time) time.Duration {
	failure := status.LastFailure
	if failure == nil || status.Retries == 0 || failure.Reason == reasonDisrupted || failure.Reason == reasonJobDeleted {
		return 0
	}
	delay := min(5*time.Second<<min(status.Retries-1, 6), 5*time.Minute)
	return max(failure.Time.Add(delay).Sub(now), 0)
}

// lookForJob handles a Job that was made but is not in the cache: it is too new, or it is gone.
func (s *step) lookForJob(ctx context.Context) error {
	var job batchv1.Job
	err := s.live.Get(ctx, client.ObjectKey{Namespace: s.solve.Namespace, Name: s.solve.Status.JobName}, &job)
	switch {
	case apierrors.IsNotFound(err):
		s.retryOrFail(cause{disruption, reasonJobDeleted, fmt.Sprintf("Job %s was deleted", s.solve.Status.JobName)})
	case err != nil:
		return err
	case !metav1.IsControlledBy(&job, s.solve):
		s.retryOrFail(cause{crash, reasonJobRefused, fmt.Sprintf("Job %s does not belong to this solve", job.Name)})
	default:
		s.again = recheck
	}
	return nil
}
