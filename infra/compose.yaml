# A scheduled study on one machine. docs/clusters.md lists the variables.
name: wattsweep

x-wattsweep: &wattsweep
  build: {context: .., dockerfile: infra/Dockerfile}
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *wattsweep
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_LOGIN:?Choose USER:PASSWORD for Prefect}
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
      # In memory, a restart during a run would hold the deployment's only slot for good.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
      # Prefect copies its pages at start, and its own folder belongs to root.
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /tmp/prefect-ui
    ports: ["127.0.0.1:4200:4200"]
    networks: [default, database]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:4200/api/health")
      interval: 5s
      retries: 40

  # Its port is not published: whoever reaches a Dask scheduler can run code on its workers.
  scheduler:
    <<: *wattsweep
    command: [dask, scheduler, --port, "8786", --no-dashboard]
    healthcheck:
      test: [CMD, python, -c, 'import socket; socket.create_connection(("scheduler", 8786))']
      interval: 10s
      retries: 20

  worker:
    <<: *wattsweep
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 2GB]
    deploy: {replicas: 2}
    volumes: ["data:/data"]
    depends_on:
      scheduler: {condition: service_healthy}

  serve:
    <<: *wattsweep
    command:
      - wattsweep
      - serve
      - /study/study.yaml
      - --cron
      - ${STUDY_CRON:-0 6 2 * *}
      - --scheduler
      - tcp://scheduler:8786
      - --export
      - ${STUDY_EXPORT:-/data/export}
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_LOGIN:?Choose USER:PASSWORD for Prefect}
    volumes:
      - data:/data
      - ${STUDY_FOLDER:?Name the folder that holds study.yaml}:/study:ro
    depends_on:
      prefect: {condition: service_healthy}
      scheduler: {condition: service_healthy}

networks:
  database: {internal: true}

volumes:
  data:
  postgres:
