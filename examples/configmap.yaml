# A small problem that travels with its solve: the Lovász number of the 5-cycle, √5.
apiVersion: v1
kind: ConfigMap
metadata:
  name: pentagon
data:
  theta.dat-s: |
    6
    1
    5
    1 0 0 0 0 0
    0 1 1 1 1
    0 1 1 2 1
    0 1 1 3 1
    0 1 1 4 1
    0 1 1 5 1
    0 1 2 2 1
    0 1 2 3 1
    0 1 2 4 1
    0 1 2 5 1
    0 1 3 3 1
    0 1 3 4 1
    0 1 3 5 1
    0 1 4 4 1
    0 1 4 5 1
    0 1 5 5 1
    1 1 1 1 1
    1 1 2 2 1
    1 1 3 3 1
    1 1 4 4 1
    1 1 5 5 1
    2 1 1 2 1
    3 1 2 3 1
    4 1 3 4 1
    5 1 4 5 1
    6 1 1 5 1
---
apiVersion: sdpsolve.dev/v1alpha1
kind: SDPSolve
metadata:
  name: pentagon
spec:
  problem:
    uri: configmap://pentagon/theta.dat-s
  tolerances: {primal: 1e-6, dual: 1e-6, gap: 1e-6, objective: 1e-6}
  device: cpu
