# imin for a lab. It needs Compose 2.23.1 or later, and two passwords in .env:
# see docs/operating.md.
name: imin

x-imin: &imin
  build: .
  init: true
  restart: unless-stopped

x-database: &database
  # The password stays out of the URLs, so it may hold any character.
  PGPASSWORD: ${IMIN_POSTGRES_PASSWORD:?Set IMIN_POSTGRES_PASSWORD in .env}
  IMIN_DATABASE_URL: postgresql://imin@postgres:5432/imin

x-prefect: &prefect
  PREFECT_API_AUTH_STRING: imin:${IMIN_UI_PASSWORD:?Set IMIN_UI_PASSWORD in .env}
  PREFECT_UI_URL: http://${IMIN_LAB_ADDRESS:-127.0.0.1}:${IMIN_UI_PORT:-4200}
  IMIN_UI_HISTORY_DAYS: ${IMIN_UI_HISTORY_DAYS:-}

x-worker-environment: &worker-environment
  <<: [*database, *prefect]
  PREFECT_API_URL: http://server:4200/api
  IMIN_SNAP_MIRROR: ${IMIN_SNAP_MIRROR:-}

services:
  # Compose takes a $ in .env for a variable, so `ab$cdef` would become the password `ab`.
  passwords:
    image: &postgres-image postgres:17.6-bookworm
    network_mode: none
    volumes:
      - .:/project:ro
    entrypoint:
      - sh
      - -c
      - |
        if grep -sqE "^[^#=]*IMIN_[A-Z]+_PASSWORD *[=:] *([^' ].*)?[$$]" /project/.env; then
          echo 'A password in .env has a $$, which Compose expands. Put it in single quotes.' >&2
          exit 1
        fi
    command: []

  postgres:
    image: *postgres-image
    user: postgres
    restart: unless-stopped
    shm_size: 256mb
    # A run holds about seven connections, so the image's 100 would last for 14 runs.
    command: [postgres, -c, "max_connections=${IMIN_POSTGRES_CONNECTIONS:-500}"]
    environment:
      POSTGRES_USER: imin
      POSTGRES_DB: imin
      POSTGRES_PASSWORD: ${IMIN_POSTGRES_PASSWORD:?Set IMIN_POSTGRES_PASSWORD in .env}
    configs:
      - source: prefect-database
        target: /docker-entrypoint-initdb.d/prefect.sql
        mode: 0444  # Without it, some versions of Compose let only root read the file.
    volumes:
      - postgres:/var/lib/postgresql/data
    ports:
      - ${IMIN_LAB_ADDRESS:-127.0.0.1}:${IMIN_POSTGRES_PORT:-5432}:5432
    depends_on:
      passwords: {condition: service_completed_successfully}
    healthcheck:
      # Over TCP, because the server that runs the first set-up listens only on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=imin]
      interval: 5s
      retries: 24

  migrate:
    <<: *imin
    restart: "no"
    command: [imin, db, upgrade]
    environment: *database
    depends_on:
      postgres: {condition: service_healthy}

  server:
    <<: *imin
    command: [imin, serve, server, --host, 0.0.0.0, --port, "4200"]
    environment:
      <<: [*database, *prefect]
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://imin@postgres:5432/prefect
    ports:
      - ${IMIN_LAB_ADDRESS:-127.0.0.1}:${IMIN_UI_PORT:-4200}:4200
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:4200/api/health", trust_env=False).raise_for_status()
      interval: 10s
      start_period: 2m

  worker:
    <<: *imin
    command: [imin, serve, worker]
    environment: *worker-environment
    volumes:
      - worker:/home/imin  # Keeps the compiled kernels.
      - ${IMIN_DATA:-./data}:/data:ro
    depends_on:
      migrate: {condition: service_completed_successfully}
      server: {condition: service_healthy}
    healthcheck:
      # The worker rewrites this file whenever the server has answered it.
      test: [CMD-SHELL, 'find "$$IMIN_HOME/prefect/worker.ready" -mmin -1 | grep -q .']
      interval: 10s
      start_period: 2m

  # `docker compose --profile dask up -d` adds a cluster for sweeps: see docs/operating.md.
  # Dask asks for no password, so no port of it is published.
  dask-scheduler:
    <<: *imin
    profiles: [dask]
    command: [dask, scheduler, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    environment:
      DO_NOT_TRACK: "1"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("http://127.0.0.1:8787/health", trust_env=False).raise_for_status()
      interval: 10s
      start_period: 1m

  dask-worker:
    <<: *imin
    profiles: [dask]
    command:
      - dask
      - worker
      - tcp://dask-scheduler:8786
      - --nthreads=${IMIN_DASK_THREADS:-1}
      - --memory-limit=0 # A run has its own ceiling, max_memory.
      - --no-nanny
      - --no-dashboard
    environment:
      <<: *worker-environment
      DO_NOT_TRACK: "1"
    deploy:
      replicas: ${IMIN_DASK_WORKERS:-2}
    depends_on:
      migrate: {condition: service_completed_successfully}
      server: {condition: service_healthy}
      dask-scheduler: {condition: service_healthy}

configs:
  prefect-database:
    content: CREATE DATABASE prefect;

volumes:
  postgres:
  worker:
