# Four pods share the columns of one factor. If one is lost, all resume from the last checkpoint.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: solves
spec:
  accessModes: [ReadWriteMany] # ReadWriteOnce will do on a cluster of one node
  resources:
    requests: {storage: 1Gi}
---
apiVersion: sdpsolve.dev/v1alpha1
kind: SDPSolve
metadata:
  name: maxcut-mesh
spec:
  problem:
    uri: generate:maxcut?n=20000&degree=10&seed=1
  device: cpu
  mesh: {constraint: 1, rank: 4, cone: 1}
  devicesPerPod: 1
  output: {uri: pvc://solves/results}
  checkpointInterval: 30s
  timeLimit: 1h
  pod:
    resources:
      requests: {cpu: 250m, memory: 256Mi}
      limits: {cpu: 1, memory: 1Gi}
