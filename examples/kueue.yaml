# A Kueue queue of one core, in which a solve of higher priority preempts one of lower, and a solve that waits in it.
apiVersion: kueue.x-k8s.io/v1beta2
kind: ResourceFlavor
metadata:
  name: solves
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: ClusterQueue
metadata:
  name: solves
spec:
  namespaceSelector: {}
  preemption: {withinClusterQueue: LowerPriority}
  resourceGroups:
    - coveredResources: [cpu, memory]
      flavors:
        - name: solves
          resources:
            - {name: cpu, nominalQuota: 1}
            - {name: memory, nominalQuota: 1Gi}
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: WorkloadPriorityClass
metadata:
  name: urgent
value: 1000
---
apiVersion: kueue.x-k8s.io/v1beta2
kind: LocalQueue
metadata:
  name: solves
spec:
  clusterQueue: solves
---
apiVersion: sdpsolve.dev/v1alpha1
kind: SDPSolve
metadata:
  name: queued
  labels:
    kueue.x-k8s.io/queue-name: solves
    kueue.x-k8s.io/priority-class: urgent
spec:
  problem:
    uri: generate:maxcut?n=2000&degree=10&seed=1
  device: cpu
  pod:
    resources:
      requests: {cpu: 500m, memory: 1Gi}
