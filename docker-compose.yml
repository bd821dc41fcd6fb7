# echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env && docker compose up --detach --wait
# `docker compose logs web` then shows admin's password. See docs/deployment.md.

x-oofa: &oofa
  build: .
  restart: unless-stopped
  init: true
  # The server takes up to 45 s to answer the requests in hand, and a worker finishes its small plans.
  stop_grace_period: 60s
  # SSL_CERT_FILE comes from here. Under `environment`, the host's own value would override the one in .env.
  # So does OOFA_OIDC_CLIENT_SECRET, since no secret has a default in this file.
  env_file:
    - path: .env
      required: false
  environment:
    OOFA_DATA_DIR: /data
    DATABASE_URL: postgresql://oofa@postgres:5432/oofa
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    REDIS_URL: redis://redis:6379/0
    OOFA_ALLOWED_HOSTS: ${OOFA_ALLOWED_HOSTS:-}
    OOFA_EMAIL_FROM: ${OOFA_EMAIL_FROM:-}
    OOFA_EMAIL_URL: ${OOFA_EMAIL_URL:-}
    OOFA_LOG_LEVEL: ${OOFA_LOG_LEVEL:-}
    OOFA_OIDC_CLIENT_ID: ${OOFA_OIDC_CLIENT_ID:-}
    OOFA_OIDC_ISSUER: ${OOFA_OIDC_ISSUER:-}
    OOFA_PUBLIC_URL: ${OOFA_PUBLIC_URL:-}
    OOFA_RATE_LIMIT: ${OOFA_RATE_LIMIT:-}
    OOFA_TIME_ZONE: ${OOFA_TIME_ZONE:-}
    OOFA_TRUSTED_PROXY: ${OOFA_TRUSTED_PROXY:-}
    OOFA_WEBHOOK_ALLOW: ${OOFA_WEBHOOK_ALLOW:-}
  volumes:
    - data:/data
    - ./certificates:/certificates:ro

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: oofa
      POSTGRES_DB: oofa
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "oofa"]
      interval: 5s
      retries: 12

  # Only a doorbell, so it keeps nothing on disk.
  redis:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--save", "", "--appendonly", "no"]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
      retries: 12

  web:
    <<: *oofa
    command: ["oofa", "serve", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - ${OOFA_BIND:-127.0.0.1:8000}:8000
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 60s

  worker:
    <<: *oofa
    command: ["oofa", "worker", "--heartbeat", "/tmp/heartbeat"]
    depends_on:
      web: {condition: service_healthy}
    healthcheck:
      test: ["CMD-SHELL", "find /tmp/heartbeat -mmin -1 | grep -q ."]
      interval: 10s
      start_period: 30s

volumes:
  data:
  postgres:
