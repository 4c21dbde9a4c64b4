# An object as a cluster stores it. Every later version must read it, and leave it at rest.
apiVersion: sdpsolve.dev/v1alpha1
kind: SDPSolve
metadata:
  name: stored
  namespace: default
  uid: 6f1c2a9e-3b7d-4c55-9a10-2e8f4d7b6c01
  generation: 2
spec:
  problem:
    uri: pvc://data/problems/p.dat-s.gz
    sha256: 9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08
    relax: true
    duplicates: sum
  tolerances: {primal: 1e-05, dual: 0.0001, gap: 0.0001, objective: 0}
  solver: {method: cardal, schedule: paper, seed: 7, initialRank: 2, maxRank: 50, maxIterations: 100000, smoothing: 1e-08, threads: 2}
  timeLimit: 1h0m0s
  device: cpu
  mesh: {constraint: 1, rank: 4, cone: 1}
  devicesPerPod: 2
  output: {uri: pvc://data/results}
  checkpointInterval: 30s
  maxRetries: 3
  pod:
    labels: {team: optimization}
    annotations: {example.com/note: nightly}
    resources:
      requests: {cpu: 500m, memory: 1Gi}
      limits: {cpu: "2", memory: 4Gi}
    nodeSelector: {pool: large}
    tolerations: [{key: batch, operator: Exists}]
    imagePullSecrets: [{name: registry}]
    priorityClassName: low
    schedulerName: default-scheduler
    terminationGracePeriodSeconds: 300
status:
  observedGeneration: 2
  phase: Succeeded
  conditions:
    - {type: Ready, status: "True", reason: Optimal, message: All residuals are within their tolerances, observedGeneration: 2, lastTransitionTime: "2026-01-01T00:05:00Z"}
    - {type: Complete, status: "True", reason: Optimal, message: All residuals are within their tolerances, observedGeneration: 2, lastTransitionTime: "2026-01-01T00:05:00Z"}
  result: Optimal
  objective: {primal: 23.0001, dual: 23, bound: 23.0002}
  residuals: {primal: 1e-06, dual: 0, gap: 2e-06, objective: 3e-06}
  certificate: {epsilon0: 2e-06, epsilon1: 0.0004, epsilon2: 0, method: lanczos, failureProbability: 1e-10}
  rankProfile:
    - {order: 50, rank: 7, blocks: 1}
    - {order: 9, rank: 3, blocks: 40, minOrder: 2, minRank: 0}
  largestRank: 7
  iterations: 1200
  resumedFromIteration: 800
  seconds: 61.5
  problemSHA256: 9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08
  output: pvc://data/results/stored-320f71f1/run-2
  run: 2
  runDigest: 720f68324c3d6a23
  attempts: 2
  attemptDigest: 1d590482bcbe51d6
  retries: 1
  jobName: stored-320f71f1-2-2
  lastFailure: {attempt: 1, reason: PeerLost, message: lost pod 1, time: "2026-01-01T00:03:00Z"}
  startTime: "2026-01-01T00:00:00Z"
  completionTime: "2026-01-01T00:05:00Z"
