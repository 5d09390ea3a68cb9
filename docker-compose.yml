# Needs ENTROPRINT_API_KEY and POSTGRES_PASSWORD in `.env`; see docs/operations.md.
services:
  entroprint:
    build: .
    restart: unless-stopped
    stop_grace_period: 70s
    ports:
      - "${ENTROPRINT_PUBLISH:-127.0.0.1:8000}:8000"
    env_file:
      - path: .env
        required: false
    environment:
      ENTROPRINT_API_KEY: ${ENTROPRINT_API_KEY:?put ENTROPRINT_API_KEY in .env}
      ENTROPRINT_DATA_DIR: /data
      ENTROPRINT_DATABASE_URL: postgresql://entroprint@postgres/entroprint
      # Beside the URL, so that any character may be in it.
      PGPASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env}
    volumes:
      - cache:/data
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: entroprint
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "entroprint"]
      interval: 5s
      retries: 20

  # The profile `cluster`; it also needs ENTROPRINT_DASK_SCHEDULER=tcp://scheduler:8786 in `.env`.
  # Dask runs whatever it is sent, so its ports are not published.
  scheduler:
    profiles: [cluster]
    build: .
    restart: unless-stopped
    command: ["dask", "scheduler", "--port", "8786", "--no-dashboard"]
    healthcheck:
      disable: true

  worker:
    profiles: [cluster]
    build: .
    restart: unless-stopped
    # Dask would count the mapped index as leaked memory, and restart the worker.
    command: ["dask", "worker", "tcp://scheduler:8786", "--memory-limit", "0", "--no-dashboard"]
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env}
    volumes:
      - cache:/data
    healthcheck:
      disable: true
    deploy:
      replicas: 2
    depends_on: [scheduler, postgres]

volumes:
  cache:
  database:
