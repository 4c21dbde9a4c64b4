# One image holds the operator and the solver. Build it from the Dockerfile, and
# put it where the cluster can pull it.
image:
  repository: sdpsolve
  tag: dev
  pullPolicy: IfNotPresent

# The image for solves with `device: cuda`, as REPOSITORY:TAG. Without one they are refused.
gpuImage: ""

# For the operator's pod. A solve names its own in spec.pod.imagePullSecrets.
imagePullSecrets: []

# One replica works at a time, and the others stand by.
replicas: 1

# The time between two updates of a running solve's status.progress.
progressInterval: 5s

# debug, info or error.
logLevel: info

resources:
  requests: {cpu: 50m, memory: 64Mi}
  limits: {memory: 512Mi}

nodeSelector: {}
tolerations: []
