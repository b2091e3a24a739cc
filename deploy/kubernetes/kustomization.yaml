# Needs the KubeRay operator, and the secret `paretod`. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - coordinator.yaml
  - network.yaml
  - ray.yaml
  - redis.yaml
images:
  - name: paretod
    newName: registry.example.com/paretod
    newTag: 0.1.0
