apiVersion: v2
name: sdpsolve
description: An operator that solves semidefinite programs, with certified results
type: application
version: 0.1.0
appVersion: dev
kubeVersion: ">=1.31.0-0"
