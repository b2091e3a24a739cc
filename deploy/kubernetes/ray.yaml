# KubeRay keeps the pods running and names the head paretod-ray-head-svc. Three of its habits matter here:
# - it would run `ray start`, which calls cloud metadata addresses, so the annotation keeps our commands;
# - its own probes ask Ray's dashboard, which is off, so each container has its own;
# - before a worker starts it runs `ray health-check` with the worker's `env`, which therefore names the token.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: paretod-ray
  annotations:
    ray.io/overwrite-container-cmd: "true"
spec:
  headGroupSpec:
    rayStartParams: {}
    template:
      metadata:
        labels: { paretod/ray: member }
      spec:
        automountServiceAccountToken: false
        enableServiceLinks: false
        securityContext:
          runAsNonRoot: true
          seccompProfile: { type: RuntimeDefault }
        containers:
          - name: ray-head
            image: paretod
            command: [paretod, node, --head, --resource, cpu=0]
            env:
              - name: RAY_AUTH_MODE
                value: token
              - name: RAY_AUTH_TOKEN
                valueFrom:
                  secretKeyRef: { name: paretod, key: RAY_AUTH_TOKEN }
              - name: PARETOD_NODE_READY_FILE
                value: /tmp/ready
              - name: PARETOD_NODE_HOST
                valueFrom:
                  fieldRef: { fieldPath: status.podIP }
            ports:
              - { name: gcs-server, containerPort: 6379 }
            resources:
              requests: { cpu: 500m, memory: 3Gi }
              limits: { memory: 3Gi }
            startupProbe:
              exec: { command: [test, -e, /tmp/ready] }
              periodSeconds: 2
              failureThreshold: 90
            livenessProbe:
              exec: { command: [test, -e, /tmp/ready] }
              timeoutSeconds: 5
            readinessProbe:
              exec: { command: [test, -e, /tmp/ready] }
              timeoutSeconds: 5
            securityContext:
              allowPrivilegeEscalation: false
              capabilities: { drop: [ALL] }
  workerGroupSpecs:
    - groupName: workers
      replicas: 2
      minReplicas: 0
      maxReplicas: 1000
      rayStartParams: {}
      template:
        metadata:
          labels: { paretod/ray: member }
        spec:
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: { type: RuntimeDefault }
          containers:
            - name: ray-worker
              image: paretod
              command: [paretod, node, --address, "paretod-ray-head-svc:6379", --resource, cpu=$(CPUS)]
              env:
                - name: RAY_AUTH_MODE
                  value: token
                - name: RAY_AUTH_TOKEN
                  valueFrom:
                    secretKeyRef: { name: paretod, key: RAY_AUTH_TOKEN }
                - name: PARETOD_NODE_READY_FILE
                  value: /tmp/ready
                - name: PARETOD_NODE_HOST
                  valueFrom:
                    fieldRef: { fieldPath: status.podIP }
                - name: CPUS
                  valueFrom:
                    resourceFieldRef: { resource: requests.cpu }
              resources:
                requests: { cpu: "4", memory: 8Gi }
                limits: { memory: 8Gi }
              startupProbe:
                exec: { command: [test, -e, /tmp/ready] }
                periodSeconds: 2
                failureThreshold: 90
              livenessProbe:
                exec: { command: [test, -e, /tmp/ready] }
                timeoutSeconds: 5
              readinessProbe:
                exec: { command: [test, -e, /tmp/ready] }
                timeoutSeconds: 5
              securityContext:
                allowPrivilegeEscalation: false
                capabilities: { drop: [ALL] }
