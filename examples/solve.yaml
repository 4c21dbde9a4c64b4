# The Max-Cut relaxation of a random graph. It needs no file and no network:
#   kubectl apply -f examples/solve.yaml
#   go run ./cmd/sdpsolve run examples/solve.yaml
apiVersion: sdpsolve.dev/v1alpha1
kind: SDPSolve
metadata:
  name: maxcut
spec:
  problem:
    uri: generate:maxcut?n=2000&degree=10&seed=1
  tolerances: {primal: 1e-4, dual: 1e-4, gap: 1e-4, objective: 1e-4}
  device: cpu
  timeLimit: 10m
