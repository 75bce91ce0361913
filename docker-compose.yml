# A group's server. docs/operations.md has the steps; there is no default password or token.
name: avspec

x-avspec: &avspec
  build: .
  init: true
  environment:
    AVSPEC_DATABASE_URL: postgresql://avspec:${POSTGRES_PASSWORD:?put it into .env}@postgres:5432/avspec
    AVSPEC_BROKER_URL: redis://:${REDIS_PASSWORD:?put it into .env}@redis:6379/0
    AVSPEC_RANKS: ${AVSPEC_RANKS:-2}
    AVSPEC_SLOTS: "1"
    AVSPEC_API_PROCESSES: "2"
    AVSPEC_BEHIND_PROXY: ${AVSPEC_BEHIND_PROXY:-false}

x-after-migration: &after-migration
  restart: unless-stopped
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
      POSTGRES_USER: avspec
      POSTGRES_DB: avspec
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it into .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, avspec]
      interval: 5s
      retries: 12

  # Nothing in the broker needs to survive, so it has no volume.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?put it into .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put it into .env}
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

  migrate:
    <<: *avspec
    command: [avspec, migrate]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: [*avspec, *after-migration]
    command: [avspec, api, --host, 0.0.0.0, --port, "8750"]
    ports:
      - 127.0.0.1:8750:8750
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8750/healthz', trust_env=False).raise_for_status()"]
      interval: 10s
      start_period: 30s

  worker:
    <<: [*avspec, *after-migration]
    command: [avspec, worker]
    shm_size: 256mb
    stop_grace_period: 30s
    volumes:
      # The compiled sampler.
      - cache:/home/avspec/.cache
    healthcheck:
      test: [CMD, avspec, worker, --check]
      interval: 30s
      start_period: 120s

volumes:
  database:
  cache:
