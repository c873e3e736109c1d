# docker compose up --build --scale worker=4
name: gaprisk

x-gaprisk: &gaprisk
  build: .
  init: true
  environment:
    GAPRISK_DATABASE_URL: postgresql://gaprisk:${POSTGRES_PASSWORD:-gaprisk}@postgres:5432/gaprisk
    GAPRISK_BROKER_URL: redis://redis:6379/0
    GAPRISK_THREADS: ${GAPRISK_THREADS:-}
    GAPRISK_RETENTION_DAYS: ${GAPRISK_RETENTION_DAYS:-}
    GAPRISK_RUN_RETENTION_DAYS: ${GAPRISK_RUN_RETENTION_DAYS:-}
    GAPRISK_WEBHOOK_URLS: ${GAPRISK_WEBHOOK_URLS:-}
    GAPRISK_WEBHOOK_SECRET: ${GAPRISK_WEBHOOK_SECRET:-}
    GAPRISK_APPRISE_URLS: ${GAPRISK_APPRISE_URLS:-}
    GAPRISK_CORS_ORIGINS: ${GAPRISK_CORS_ORIGINS:-}
  volumes:
    - kernels:/data

x-serving: &serving
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: gaprisk
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-gaprisk}
      POSTGRES_DB: gaprisk
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new database listens on its socket only.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "gaprisk"]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    # It carries only ids, so it keeps nothing on disk.
    command: ["redis-server", "--save", "", "--appendonly", "no"]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 3s
      retries: 20

  migrate:
    <<: *gaprisk
    command: ["gaprisk", "migrate"]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: [*gaprisk, *serving]
    # The port is published on the host's loopback only, so no key is needed until one is created.
    # Before you publish it more widely, create a key and remove --allow-anonymous.
    command: ["gaprisk", "serve", "--host", "0.0.0.0", "--port", "8000", "--allow-anonymous"]
    ports:
      - "127.0.0.1:${PORT:-8000}:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/health/ready')"]
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: [*gaprisk, *serving]
    command: ["gaprisk", "worker"]
    healthcheck:
      test: ["CMD", "gaprisk", "worker", "--check"]
      interval: 30s
      timeout: 20s
      start_period: 30s

volumes:
  database:
  kernels:
