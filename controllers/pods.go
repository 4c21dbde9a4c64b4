package controllers

import (
	"fmt"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"sdpsolve.dev/sdpsolve/internal/task"
)

// deadNodeMargin is how long after its grace period a pod is taken to be gone with its node.
const deadNodeMargin = 30 * time.Second

func podsOf(job *batchv1.Job, pods []corev1.Pod) []corev1.Pod {
	var own []corev1.Pod
	for i := range pods {
		if metav1.IsControlledBy(&pods[i], job) {
			own = append(own, pods[i])
		}
	}
	return own
}

func isLeader(pod *corev1.Pod) bool {
	return pod.Annotations[batchv1.JobCompletionIndexAnnotation] == "0"
}

// result returns the leader's report, if it has published a result.
func result(pods []corev1.Pod) *task.Report {
	for i := range pods {
		if exit := termination(&pods[i]); exit != nil && isLeader(&pods[i]) {
			if report := task.DecodeReport(exit.Message); report.Outcome != nil {
				return report
			}
		}
	}
	return nil
}

// termination returns how the solver ended, or nil if it has not.
func termination(pod *corev1.Pod) *corev1.ContainerStateTerminated {
	return solverState(pod).Terminated
}

func solverState(pod *corev1.Pod) corev1.ContainerState {
	for _, container := range pod.Status.ContainerStatuses {
		if container.Name == containerName {
			return container.State
		}
	}
	return corev1.ContainerState{}
}

// anyAlive reports whether some pod may still be running, and so writing checkpoints.
func anyAlive(pods []corev1.Pod, now time.Time) bool {
	return slices.ContainsFunc(pods, func(pod corev1.Pod) bool {
		if pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed {
			return false
		}
		return pod.DeletionTimestamp == nil || now.Before(pod.DeletionTimestamp.Add(deadNodeMargin))
	})
}

// deletionRequested undoes the grace period that a deletion timestamp includes.
func deletionRequested(pod *corev1.Pod) time.Time {
	at := pod.DeletionTimestamp.Time
	if grace := pod.DeletionGracePeriodSeconds; grace != nil {
		at = at.Add(-time.Duration(*grace) * time.Second)
	}
	return at
}

func podCondition(pod *corev1.Pod, kind corev1.PodConditionType, status corev1.ConditionStatus) *corev1.PodCondition {
	for i, condition := range pod.Status.Conditions {
		if condition.Type == kind && condition.Status == status {
			return &pod.Status.Conditions[i]
		}
	}
	return nil
}

// jobCondition returns a true condition of the first of the kinds that has one.
func jobCondition(job *batchv1.Job, kinds ...batchv1.JobConditionType) *batchv1.JobCondition {
	for _, kind := range kinds {
		for i, condition := range job.Status.Conditions {
			if condition.Type == kind && condition.Status == corev1.ConditionTrue {
				return &job.Status.Conditions[i]
			}
		}
	}
	return nil
}

// obstacle says why a Job's pods have not all started. The reason is empty if they have.
func obstacle(job *batchv1.Job, pods []corev1.Pod) (reason, message string) {
	var started int32
	for i := range pods {
		pod := &pods[i]
		state := solverState(pod)
		unscheduled := podCondition(pod, corev1.PodScheduled, corev1.ConditionFalse)
		switch {
		case state.Running != nil, state.Terminated != nil:
			started++
		case unscheduled != nil:
			return "Unschedulable", fmt.Sprintf("Pod %s has no node: %s", pod.Name, unscheduled.Message)
		case state.Waiting != nil && slices.Contains([]string{"ErrImagePull", "ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName"}, state.Waiting.Reason):
			return "ImageUnavailable", fmt.Sprintf("Pod %s cannot get its image: %s", pod.Name, state.Waiting.Message)
		case state.Waiting != nil && state.Waiting.Message != "":
			return "ContainerBlocked", fmt.Sprintf("Pod %s cannot start: %s", pod.Name, state.Waiting.Message)
		}
	}
	switch wanted := *job.Spec.Parallelism; {
	case started >= wanted:
		return "", ""
	case len(pods) < int(wanted):
		return reasonWaitingForPods, fmt.Sprintf("Waiting for Job %s to create its pods; if that lasts, the Job's events say why", job.Name)
	}
	return reasonWaitingForPods, fmt.Sprintf("Waiting for the pods of Job %s to start", job.Name)
}
