// Package v1alpha1 defines the SDPSolve resource.
//
// +kubebuilder:object:generate=true
// +groupName=sdpsolve.dev
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

//go:generate ../../config/generate.sh

// GroupVersion is the API group and version of this package's types.
var GroupVersion = schema.GroupVersion{Group: "sdpsolve.dev", Version: "v1alpha1"}

// AddToScheme registers this package's types.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion, &SDPSolve{}, &SDPSolveList{})
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}

// The columns search the status with "..", so that they show the estimates of
// status.progress during a solve and the certified figures after it. A status
// never holds both.

// SDPSolve is a semidefinite program to be solved, with its certified result.
//
// +kubebuilder:object:root=true
// +kubebuilder:resource:shortName=sdp
// +kubebuilder:metadata:annotations="helm.sh/resource-policy=keep"
// +kubebuilder:subresource:status
// +kubebuilder:printcolumn:name=Phase,type=string,JSONPath=`.status.phase`
// +kubebuilder:printcolumn:name=Objective,type=number,JSONPath=`.status..objective.primal`
// +kubebuilder:printcolumn:name=Gap,type=number,JSONPath=`.status..residuals.gap`
// +kubebuilder:printcolumn:name=Rank,type=integer,JSONPath=`.status..largestRank`
// +kubebuilder:printcolumn:name=Age,type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name=Attempts,type=integer,JSONPath=`.status.attempts`,priority=1
// +kubebuilder:printcolumn:name=Reason,type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`,priority=1
type SDPSolve struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// spec says what to solve, and where.
	Spec SDPSolveSpec `json:"spec"`

	// status is the progress and the outcome of the current run.
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status SDPSolveStatus `json:"status,omitzero"`
}

// SDPSolveList is a list of SDPSolves.
//
// +kubebuilder:object:root=true
type SDPSolveList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []SDPSolve `json:"items"`
}
