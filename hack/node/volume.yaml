---
apiVersion: v1
kind: PersistentVolume
metadata:
  name: volume-@VOLUME@
spec:
  capacity: {storage: 10Gi}
  accessModes: [ReadWriteOnce, ReadOnlyMany, ReadWriteMany]
  hostPath: {path: "@DIR@/volumes/@VOLUME@"}
