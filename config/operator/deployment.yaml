apiVersion: apps/v1
kind: Deployment
metadata:
  name: sdpsolve-operator
  labels:
    app.kubernetes.io/name: sdpsolve-operator
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: sdpsolve-operator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: sdpsolve-operator
      annotations:
        sdpsolve.dev/solver-image: sdpsolve:dev
    spec:
      serviceAccountName: sdpsolve-operator
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: operator
          image: sdpsolve:dev
          imagePullPolicy: IfNotPresent
          command: [/sdpsolve-operator]
          args:
            - --namespace=$(NAMESPACE)
            - --solver-image=$(SOLVER_IMAGE)
            - --metrics-address=0
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            - name: SOLVER_IMAGE
              valueFrom:
                fieldRef:
                  fieldPath: metadata.annotations['sdpsolve.dev/solver-image']
          ports:
            - {name: health, containerPort: 8081}
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
