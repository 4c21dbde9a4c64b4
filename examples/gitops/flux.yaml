# Keeps the SDPSolves of a folder in Git applied. The Kustomization is Ready once all of them are Optimal.
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata:
  name: solves
  namespace: flux-system
spec:
  url: https://git.example.com/team/solves.git
  ref: {branch: main}
  interval: 1m
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: solves
  namespace: flux-system
spec:
  sourceRef: {kind: GitRepository, name: solves}
  path: ./solves
  targetNamespace: solves
  interval: 10m
  prune: true
  wait: true
  timeout: 2h # longer than the longest solve
