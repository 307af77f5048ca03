# One server on one GPU. The Secret `swsieve` must exist: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - sets.yaml
labels:
  - pairs:
      app.kubernetes.io/name: swsieve
    includeSelectors: true
images:
  - name: swsieve
    newTag: 0.2.0
