apiVersion: v1
kind: ConfigMap
metadata:
  name: paretod
data:
  # Evaluators' files go beside it, as further keys.
  paretod.toml: |
    # The searches share the container's memory with the server.
    search_processes = 4
    search_megabytes = 1024

    [evaluators]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: paretod
spec:
  replicas: 1
  selector:
    matchLabels: { app.kubernetes.io/name: paretod, app.kubernetes.io/component: coordinator }
  template:
    metadata:
      labels: { app.kubernetes.io/name: paretod, app.kubernetes.io/component: coordinator, paretod/ray: member }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # or the service below would set PARETOD_PORT to a URL
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: coordinator
          image: paretod
          command: [paretod, serve, --host, 0.0.0.0, --config, /etc/paretod/paretod.toml]
          env:
            - name: PARETOD_TOKEN
              valueFrom:
                secretKeyRef: { name: paretod, key: PARETOD_TOKEN }
            - name: RAY_AUTH_TOKEN
              valueFrom:
                secretKeyRef: { name: paretod, key: RAY_AUTH_TOKEN }
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: paretod, key: REDIS_PASSWORD }
            - name: PARETOD_REDIS_URL
              value: redis://:$(REDIS_PASSWORD)@paretod-redis:6379
            - name: PARETOD_RAY_ADDRESS
              value: paretod-ray-head-svc:6379
          ports:
            - { name: http, containerPort: 8765 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 10
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 10
          resources:
            requests: { cpu: "1", memory: 3Gi }
            limits: { memory: 3Gi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/paretod, readOnly: true }
            - { name: object-store, mountPath: /dev/shm }
      volumes:
        - name: config
          configMap: { name: paretod }
        - name: object-store
          emptyDir: { medium: Memory }
---
apiVersion: v1
kind: Service
metadata:
  name: paretod
spec:
  selector: { app.kubernetes.io/name: paretod, app.kubernetes.io/component: coordinator }
  ports:
    - { name: http, port: 8765, targetPort: http }
