# These join Kubernetes' own roles. Whoever has edit or admin may already create Jobs. Only the operator writes a status.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: sdpsolve-view
  labels:
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [sdpsolve.dev]
    resources: [sdpsolves, sdpsolves/status]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: sdpsolve-edit
  labels:
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [sdpsolve.dev]
    resources: [sdpsolves]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
