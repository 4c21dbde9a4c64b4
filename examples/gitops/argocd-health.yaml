# Teaches Argo CD the health of an SDPSolve. It is a patch, which keeps the ConfigMap's other keys:
#   kubectl -n argocd patch configmap argocd-cm --patch-file examples/gitops/argocd-health.yaml
data:
  resource.customizations.health.sdpsolve.dev_SDPSolve: |
    local health = {status = "Progressing", message = "Waiting for the operator"}
    if obj.status == nil or obj.status.observedGeneration ~= obj.metadata.generation then
      return health
    end
    local meaning = {Complete = "Healthy", Failed = "Degraded", Suspended = "Suspended", Reconciling = "Progressing"}
    for _, condition in ipairs(obj.status.conditions or {}) do
      if condition.status == "True" and meaning[condition.type] ~= nil then
        health.status = meaning[condition.type]
        health.message = condition.reason .. ": " .. condition.message
      end
    end
    return health
