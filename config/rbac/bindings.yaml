apiVersion: v1
kind: ServiceAccount
metadata:
  name: sdpsolve-operator
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: sdpsolve-operator
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: sdpsolve-operator}
subjects:
  - {kind: ServiceAccount, name: sdpsolve-operator}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: sdpsolve-operator-election
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: sdpsolve-operator-election}
subjects:
  - {kind: ServiceAccount, name: sdpsolve-operator}
