package controllers

import (
	"cmp"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"sdpsolve.dev/sdpsolve/api/v1alpha1"
)

const gpuResource = "nvidia.com/gpu"

// setResources gives the solver its requests and limits, and tells Go's runtime of the memory limit.
func setResources(solver *corev1.Container, chosen v1alpha1.Resources, devices int32, perDevice corev1.ResourceList) {
	requests, limits := resourceList(chosen.Requests), resourceList(chosen.Limits)
	for name, each := range perDevice {
		_, requested := requests[name]
		// A limit with no request is its own request.
		if _, limited := limits[name]; !requested && !limited {
			total := each.DeepCopy()
			total.Mul(int64(devices))
			requests[name] = total
		}
	}
	solver.Resources = corev1.ResourceRequirements{Requests: requests, Limits: limits}

	// The rest is for what Go does not count: the program's text, the driver and NCCL.
	if bytes := limits.Memory().Value(); bytes > 0 {
		solver.Env = append(solver.Env, corev1.EnvVar{Name: "GOMEMLIMIT", Value: fmt.Sprint(bytes - bytes/10)})
	}
}

func resourceList(amounts v1alpha1.Amounts) corev1.ResourceList {
	list := corev1.ResourceList{}
	if amounts.CPU != nil {
		list[corev1.ResourceCPU] = *amounts.CPU
	}
	if amounts.Memory != nil {
		list[corev1.ResourceMemory] = *amounts.Memory
	}
	return list
}

func useGPUs(pod *corev1.PodSpec, chosen *v1alpha1.PodGPU, count int32, image string) {
	solver := &pod.Containers[0]
	solver.Image = image
	name := cmp.Or(chosen.ResourceName, gpuResource)
	if chosen.ClaimTemplateName == "" {
		solver.Resources.Limits[corev1.ResourceName(name)] = *resource.NewQuantity(int64(count), resource.DecimalSI)
	} else {
		const claim = "gpus"
		pod.ResourceClaims = []corev1.PodResourceClaim{{Name: claim, ResourceClaimTemplateName: &chosen.ClaimTemplateName}}
		solver.Resources.Claims = []corev1.ResourceClaim{{Name: claim}}
	}
	// Nodes are tainted with the usual name even where they offer parts of GPUs under another.
	pod.Tolerations = append(pod.Tolerations, corev1.Toleration{
		Key: gpuResource, Operator: corev1.TolerationOpExists, Effect: corev1.TaintEffectNoSchedule,
	})
	for _, setting := range chosen.NCCL {
		// The kubelet would expand $(NAME), and turns $$ back into $.
		solver.Env = append(solver.Env, corev1.EnvVar{Name: setting.Name, Value: strings.ReplaceAll(setting.Value, "$", "$$")})
	}
	// NCCL needs more shared memory than a container gets, and the driver a place for the kernels that it compiles.
	mount(pod, "shm", "/dev/shm", false, &corev1.VolumeSource{
		EmptyDir: &corev1.EmptyDirVolumeSource{Medium: corev1.StorageMediumMemory, SizeLimit: chosen.SharedMemory},
	})
	mount(pod, "tmp", "/tmp", false, &corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}})
}
