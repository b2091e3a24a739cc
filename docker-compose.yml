# A coordinator, its Redis and a Ray cluster on one machine. See docs/deployment.md.

x-paretod: &paretod
  build: .
  restart: unless-stopped
  shm_size: 1200m # Ray's object store takes up to 1 GiB of it
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits:
    nofile: 65536

x-often: &often
  interval: 5s
  timeout: 5s
  retries: 3
  start_period: 60s

x-node: &node
  <<: *paretod
  networks: [ray]
  environment:
    RAY_AUTH_TOKEN: &ray-token ${RAY_AUTH_TOKEN:?set it in .env, as docs/deployment.md shows}
    PARETOD_NODE_READY_FILE: /dev/shm/ready
  # A node exits when it drops out of the cluster, and the file goes with it.
  healthcheck:
    <<: *often
    test: [CMD, test, -e, /dev/shm/ready]

services:
  coordinator:
    <<: *paretod
    command: [paretod, serve, --host, 0.0.0.0, --config, /etc/paretod/paretod.toml]
    environment:
      PARETOD_TOKEN: ${PARETOD_TOKEN:?set it in .env, as docs/deployment.md shows}
      PARETOD_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env, as docs/deployment.md shows}@redis:6379
      PARETOD_RAY_ADDRESS: ray-head:6379
      RAY_AUTH_TOKEN: *ray-token
    ports: ["${PARETOD_PUBLISH:-127.0.0.1:8765}:8765"]
    networks: [ray, storage]
    volumes: ["./deploy/config:/etc/paretod:ro"]
    depends_on:
      redis: { condition: service_healthy }
      ray-head: { condition: service_started }
    healthcheck:
      <<: *often
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client; api = http.client.HTTPConnection('127.0.0.1', 8765);
          api.request('GET', '/readyz'); raise SystemExit(api.getresponse().status != 200)

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command:
      - redis-server
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - &redis-password ${REDIS_PASSWORD:?set it in .env, as docs/deployment.md shows}
    environment:
      REDISCLI_AUTH: *redis-password
    networks: [storage]
    volumes: ["redis:/data"]
    healthcheck:
      <<: *often
      test: [CMD, redis-cli, -e, ping]

  ray-head:
    <<: *node
    command: [paretod, node, --head, --host, ray-head, --resource, cpu=0]

  ray-worker:
    <<: *node
    command: [paretod, node, --address, "ray-head:6379", --resource, "cpu=${WORKER_CPUS:-1}"]
    depends_on:
      ray-head: { condition: service_started }
    deploy:
      replicas: ${WORKERS:-2}

networks:
  ray:
  storage: # simulators have no way to Redis
    internal: true

volumes:
  redis:
