# Only the coordinator reaches Redis.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: paretod-redis
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: paretod, app.kubernetes.io/component: redis }
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: paretod, app.kubernetes.io/component: coordinator }
---
# Ray's nodes, of which the coordinator has one, call each other on ports that they choose as they start.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: paretod-ray
spec:
  podSelector:
    matchLabels: { paretod/ray: member }
  ingress:
    - from:
        - podSelector:
            matchLabels: { paretod/ray: member }
---
# Anyone may call the API, which asks for its token.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: paretod-api
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: paretod, app.kubernetes.io/component: coordinator }
  ingress:
    - ports:
        - port: 8765
