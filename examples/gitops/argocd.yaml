# Keeps the SDPSolves of a folder in Git applied. Install argocd-health.yaml first.
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata:
  name: solves
  namespace: argocd
spec:
  project: default
  source:
    repoURL: https://git.example.com/team/solves.git
    targetRevision: main
    path: solves
  destination:
    server: https://kubernetes.default.svc
    namespace: solves
  syncPolicy:
    automated: {prune: true, selfHeal: true}
    syncOptions: [CreateNamespace=true, ServerSideApply=true]
