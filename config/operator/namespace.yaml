apiVersion: v1
kind: Namespace
metadata:
  name: sdpsolve-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
