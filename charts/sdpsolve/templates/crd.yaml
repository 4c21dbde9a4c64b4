{{- /* A template, not in crds/, so that upgrades reach it. Its keep policy spares users' solves on uninstall. */}}
{{ .Files.Get "files/sdpsolve.dev_sdpsolves.yaml" }}
