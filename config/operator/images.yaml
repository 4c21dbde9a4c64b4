# Makes an `images:` entry, here or in an overlay, reach the solver's image too.
images:
  - kind: Deployment
    path: spec/template/metadata/annotations/sdpsolve.dev\/solver-image
