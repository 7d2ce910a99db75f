services:
  mortcorr:
    build: .
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "${MORTCORR_WORKERS:-2}"]
    environment:
      MORTCORR_API_KEYS: ${MORTCORR_API_KEYS:?set MORTCORR_API_KEYS to KEY:write,KEY:read}
      MORTCORR_DATABASE_URL: postgresql://mortcorr@postgres/mortcorr
      # Outside the URL, a password needs no escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    ports:
      - "${MORTCORR_PORT:-8000}:8000"
    depends_on:
      postgres:
        condition: service_healthy
    restart: unless-stopped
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
  database:
