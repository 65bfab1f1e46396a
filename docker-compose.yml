# Temporal on PostgreSQL, its web UI, and sastop workers:
#
#   docker compose up --build --detach --scale worker=4
#
# Nothing here authenticates its callers, so ports are published on loopback only.

x-database-password: &password ${POSTGRES_PASSWORD:-temporal}

x-job: &job
  image: temporalio/admin-tools:1.30.1
  entrypoint: [/bin/sh]
  restart: on-failure:5
  volumes:
    - ./deploy:/deploy:ro

services:
  postgres:
    image: postgres:16.10-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: *password
    volumes:
      - postgres-data:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it initialises, a temporary server answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=temporal]
      interval: 3s
      timeout: 3s
      retries: 60

  schema:
    <<: *job
    command: [/deploy/schema.sh]
    environment:
      SQL_PLUGIN: postgres12
      SQL_HOST: postgres
      SQL_PORT: "5432"
      SQL_USER: temporal
      SQL_PASSWORD: *password
    depends_on:
      postgres: {condition: service_healthy}

  temporal:
    image: temporalio/server:1.30.1
    command: [/bin/sh, /deploy/server.sh, /etc/temporal/entrypoint.sh]
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: *password
      BIND_ON_IP: 0.0.0.0 # inside the container, for the other services
      DYNAMIC_CONFIG_FILE_PATH: /deploy/dynamic-config.yaml
    volumes:
      - ./deploy:/deploy:ro
    ports:
      - 127.0.0.1:7233:7233
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 3s
      timeout: 3s
      retries: 60
    depends_on:
      schema: {condition: service_completed_successfully}

  namespace:
    <<: *job
    command: [/deploy/namespace.sh]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: default
    depends_on:
      temporal: {condition: service_healthy}

  ui:
    image: temporalio/ui:2.34.0
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports:
      - 127.0.0.1:8233:8080
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/healthz"]
      interval: 10s
      timeout: 3s
      retries: 12
    depends_on:
      temporal: {condition: service_healthy}

  # With no container name and no port, there can be any number of these.
  worker:
    build: .
    command: [worker, --metrics-address, "0.0.0.0:9090"] # for other services; it is not published
    restart: unless-stopped
    init: true # reaps what an objective's program leaves behind
    stop_grace_period: 1m # time to hand in the batch's checkpoint
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    healthcheck:
      # The image has no curl, so bash makes the request.
      test:
        - CMD
        - bash
        - -c
        - exec 3<>/dev/tcp/127.0.0.1/9090 && printf 'GET /healthz HTTP/1.0\r\n\r\n' >&3 && grep -q '^HTTP/1.. 200' <&3
      interval: 10s
      timeout: 5s
      retries: 3
    depends_on:
      namespace: {condition: service_completed_successfully}

volumes:
  postgres-data:
