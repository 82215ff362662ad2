# A venue on PostgreSQL and a replicated Valkey: two partitions, a standby for each, and two web processes.
# Set POSTGRES_PASSWORD and ZARABA_SECRET_KEY, then see docs/deployment.md.
x-zaraba: &zaraba
  build: .
  image: zaraba
  init: true
  environment:
    DATABASE_URL: postgres://zaraba:${POSTGRES_PASSWORD:?}@postgres/zaraba
    REDIS_URL: redis://valkey,replica
    ZARABA_SECRET_KEY: ${ZARABA_SECRET_KEY:?}
    ZARABA_HOSTS: ${ZARABA_HOSTS:-}
    ZARABA_PARTITIONS: index=225+TPX
    ZARABA_REDIS_REPLICAS: "1"
    ZARABA_JSON_LOGS: "yes"

x-role: &role
  <<: *zaraba
  restart: unless-stopped
  healthcheck: {disable: true}
  depends_on:
    prepare: {condition: service_completed_successfully}

x-valkey: &valkey
  image: valkey/valkey:8
  restart: unless-stopped

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment: {POSTGRES_USER: zaraba, POSTGRES_PASSWORD: "${POSTGRES_PASSWORD:?}"}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: {test: [CMD, pg_isready, -h, 127.0.0.1, -U, zaraba], interval: 2s, retries: 30}
  valkey:
    <<: *valkey
    command: --appendonly yes --appendfsync always --maxmemory-policy noeviction
    volumes: ["valkey:/data"]
  replica:
    <<: *valkey
    command: --appendonly yes --appendfsync always --maxmemory-policy noeviction --replicaof valkey 6379
    volumes: ["replica:/data"]
    healthcheck: {test: [CMD-SHELL, "valkey-cli info replication | grep -q link_status:up"], interval: 2s, retries: 30}

  prepare:
    <<: *zaraba
    command: zaraba prepare
    healthcheck: {disable: true}
    depends_on:
      postgres: {condition: service_healthy}
      replica: {condition: service_healthy}
  worker-main: {<<: *role, command: zaraba worker, deploy: {replicas: 2}}
  worker-index: {<<: *role, command: zaraba worker --partition index, deploy: {replicas: 2}}
  recorder: {<<: *role, command: zaraba recorder}
  clearing: {<<: *role, command: zaraba clearing}
  meter: {<<: *role, command: zaraba meter}
  fix: {<<: *role, command: zaraba fix --host 0.0.0.0 --port 9878, ports: ["127.0.0.1:9878:9878"]}
  web:
    <<: *role
    command: zaraba web --host 0.0.0.0 --port 8000
    healthcheck: {disable: false}
    deploy: {replicas: 2}
    ports: ["127.0.0.1:8000-8001:8000"]

volumes: {postgres: {}, valkey: {}, replica: {}}
