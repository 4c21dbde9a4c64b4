# Checks the GPUs of one node: kubectl apply -f selftest.yaml && kubectl logs -f job/sdpsolve-selftest
apiVersion: batch/v1
kind: Job
metadata:
  name: sdpsolve-selftest
spec:
  backoffLimit: 0
  activeDeadlineSeconds: 3600
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      # runtimeClassName: nvidia
      tolerations:
        - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: selftest
          # Replace this with your own build of the Dockerfile's gpu stage.
          image: localhost/sdpsolve-gpu:dev
          args: [selftest, --device, cuda]
          env:
            - {name: NCCL_DEBUG, value: WARN}
          resources:
            # Two or more also test NCCL.
            limits: {nvidia.com/gpu: 1}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: shm, mountPath: /dev/shm}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: shm, emptyDir: {medium: Memory}}
        - {name: tmp, emptyDir: {}}
