services:
  mortcorr:
    build: .
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "${MORTCORR_WORKERS:-2}"]
    environment:
      MORTCORR_API_KEYS: ${MORTCORR_API_KEYS:?set MORTCORR_API_KEYS to KEY:write,KEY:read}
      MORTCORR_DATABASE_URL: postgresql://mortcorr@postgres/mortcorr
      # Outside the URL, a password needs no escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      # These come from the shell or from .env. One that is not set there keeps its default.
      MORTCORR_DATABASE_TIMEOUT_SECONDS:
      MORTCORR_ALLOW_OPEN_ACCESS:
      MORTCORR_ALLOWED_HOSTS:
      MORTCORR_ROOT_PATH:
      MORTCORR_MAX_JOBS:
      MORTCORR_MAX_QUEUED_JOBS:
      MORTCORR_MAX_MEMORY_BYTES:
      MORTCORR_MAX_RESULTS_PER_RELEASE:
      MORTCORR_CACHE_BYTES:
      MORTCORR_CLIENT_TIMEOUT_SECONDS:
      MORTCORR_SHUTDOWN_SECONDS:
      MORTCORR_LOG_LEVEL:
      MORTCORR_MAX_BODY_BYTES:
      MORTCORR_MAX_UNPACKED_BYTES:
      MORTCORR_MAX_ROWS:
      MORTCORR_MAX_JSON_DEPTH:
      MORTCORR_MAX_AGE:
      MORTCORR_MIN_YEAR:
      MORTCORR_MAX_YEAR:
      MORTCORR_MAX_PATHS:
      MORTCORR_MAX_HORIZON:
      MORTCORR_MAX_DRAWS:
      MORTCORR_MAX_SIMULATED_CELLS:
      MORTCORR_MAX_REFIT_CELLS:
      MORTCORR_MAX_POLICIES:
      MORTCORR_MAX_CAPITAL_REFITS:
    volumes:
      - data:/data
    ports:
      - "${MORTCORR_PORT:-8000}:8000"
    depends_on:
      postgres:
        condition: service_healthy
    restart: unless-stopped
    init: true
    stop_grace_period: 60s

  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: mortcorr
      POSTGRES_DB: mortcorr
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that runs during first set-up answers on its socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mortcorr]
      interval: 5s
      retries: 12
    restart: unless-stopped

volumes:
  data:
  database:
