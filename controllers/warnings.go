package controllers

import (
	"cmp"
	"context"
	"slices"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

const (
	failedMount  = "FailedMount"
	failedAttach = "FailedAttachVolume"
	// subjectIndex finds the warnings about an object in the cache.
	subjectIndex = "subjectUID"
)

// eventOnly lists the troubles that show in no status, but only as events.
var eventOnly = []string{"FailedCreate", failedMount, failedAttach, "FailedCreatePodSandBox", "FailedResourceClaimCreation"}

// trimWarning keeps the cache small: events have no labels, so it gets every warning of the cluster.
func trimWarning(object any) (any, error) {
	event, ok := object.(*corev1.Event)
	if !ok {
		return object, nil
	}
	trimmed := &corev1.Event{ObjectMeta: metav1.ObjectMeta{Namespace: event.Namespace, Name: event.Name, ResourceVersion: event.ResourceVersion}}
	if slices.Contains(eventOnly, event.Reason) {
		trimmed.InvolvedObject, trimmed.Reason, trimmed.Message, trimmed.LastTimestamp = event.InvolvedObject, event.Reason, event.Message, event.LastTimestamp
	}
	return trimmed, nil
}

func subjectUID(event client.Object) []string {
	return []string{string(event.(*corev1.Event).InvolvedObject.UID)}
}

func (r *reconciler) solveOfWarning(ctx context.Context, event client.Object) []ctrl.Request {
	subject := event.(*corev1.Event).InvolvedObject
	child := map[string]client.Object{"Job": &batchv1.Job{}, "Pod": &corev1.Pod{}}[subject.Kind]
	if child == nil || r.client.Get(ctx, client.ObjectKey{Namespace: event.GetNamespace(), Name: subject.Name}, child) != nil {
		return nil
	}
	return r.solveOfChild(ctx, child)
}

// warnings returns the latest warning about the current Job and about each of its pods.
func (s *step) warnings(ctx context.Context, pods []corev1.Pod) (map[types.UID]*corev1.Event, error) {
	subjects := []types.UID{s.job.UID}
	for i := range pods {
		subjects = append(subjects, pods[i].UID)
	}
	latest := map[types.UID]*corev1.Event{}
	for _, uid := range subjects {
		var events corev1.EventList
		if err := s.client.List(ctx, &events, client.InNamespace(s.job.Namespace), client.MatchingFields{subjectIndex: string(uid)}); err != nil {
			return nil, err
		}
		if len(events.Items) > 0 {
			// The name ends in the time of creation, and settles a tie the same way each time.
			latest[uid] = new(slices.MaxFunc(events.Items, func(a, b corev1.Event) int {
				return cmp.Or(a.LastTimestamp.Compare(b.LastTimestamp.Time), cmp.Compare(a.Name, b.Name))
			}))
		}
	}
	return latest, nil
}
