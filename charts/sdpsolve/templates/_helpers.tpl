{{- define "sdpsolve.name" -}}
{{ .Release.Name }}-operator
{{- end }}

{{- define "sdpsolve.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag }}
{{- end }}

{{/* The NetworkPolicy of each solve admits the operator by this name. */}}
{{- define "sdpsolve.selector" -}}
app.kubernetes.io/name: sdpsolve-operator
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "sdpsolve.labels" -}}
{{ include "sdpsolve.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}
