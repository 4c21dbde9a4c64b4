# Name your image with `kustomize edit set image sdpsolve=REGISTRY/sdpsolve:TAG`, or in an overlay.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sdpsolve-system
resources:
  - crd/sdpsolve.dev_sdpsolves.yaml
  - rbac/role.yaml
  - rbac/election.yaml
  - rbac/bindings.yaml
  - rbac/users.yaml
  - operator/namespace.yaml
  - operator/deployment.yaml
configurations:
  - operator/images.yaml
