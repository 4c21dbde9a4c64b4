apiVersion: v1
kind: Config
current-context: sdpsolve
contexts:
  - name: sdpsolve
    context: {cluster: sdpsolve, user: admin}
clusters:
  - name: sdpsolve
    cluster:
      server: https://@NODE_IP@:6443
      certificate-authority: "@DIR@/certs/apiserver.crt"
users:
  - name: admin
    user: {token: "@TOKEN@"}
