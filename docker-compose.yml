# Works as it is. Put settings in .env beside this file: docs/reference/settings.md lists them.
services:
  auth:
    build: .
    restart: unless-stopped
    depends_on: [auth-redis]
    ports:
      - "${BIND_ADDRESS:-127.0.0.1}:${PORT:-8098}:${PORT:-8098}"
    networks: [default, auth-store]
    volumes:
      - auth-keys:/app/data
      # So that a path such as docker/NAME in a setting means the same in the container.
      - ./docker:/app/docker:ro
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging: &bounded-logs
      driver: json-file
      options: { max-size: 10m, max-file: "5" }
    # Named one by one, so that the secrets of other apps in a shared .env stay out.
    environment:
      # Without the colon, "REDIS_URL=" in .env unsets it, which REDIS_URL_FILE needs.
      REDIS_URL: ${REDIS_URL-redis://auth-redis:6379}
      REDIS_URL_FILE: ${REDIS_URL_FILE:-}
      REDIS_PREFIX: ${REDIS_PREFIX:-}
      REDIS_SENTINELS: ${REDIS_SENTINELS:-}
      REDIS_MASTER: ${REDIS_MASTER:-}
      REDIS_SENTINEL_PASSWORD: ${REDIS_SENTINEL_PASSWORD:-}
      REDIS_SENTINEL_PASSWORD_FILE: ${REDIS_SENTINEL_PASSWORD_FILE:-}
      REDIS_CLUSTER: ${REDIS_CLUSTER:-}
      PORT: ${PORT:-}
      PUBLIC_URL: ${PUBLIC_URL:-}
      APP_URLS: ${APP_URLS:-}
      CORS_ORIGINS: ${CORS_ORIGINS:-}
      TRUST_PROXY: ${TRUST_PROXY:-}
      SIGNING_KEY: ${SIGNING_KEY:-}
      SIGNING_KEY_FILE: ${SIGNING_KEY_FILE:-}
      TOKEN_ALG: ${TOKEN_ALG:-}
      TOKEN_TTL: ${TOKEN_TTL:-}
      TOKEN_AUDIENCE: ${TOKEN_AUDIENCE:-}
      TOKEN_RESOURCES: ${TOKEN_RESOURCES:-}
      TOKEN_TYPE: ${TOKEN_TYPE:-}
      TOKEN_HOOK_URL: ${TOKEN_HOOK_URL:-}
      TOKEN_HOOK_URL_FILE: ${TOKEN_HOOK_URL_FILE:-}
      TOKEN_HOOK_SECRET: ${TOKEN_HOOK_SECRET:-}
      TOKEN_HOOK_SECRET_FILE: ${TOKEN_HOOK_SECRET_FILE:-}
      TOKEN_HOOK_CACHE: ${TOKEN_HOOK_CACHE:-}
      EVENT_WINDOW: ${EVENT_WINDOW:-}
      RATE_LIMIT_PUBKEY: ${RATE_LIMIT_PUBKEY:-}
      RATE_LIMIT_IP: ${RATE_LIMIT_IP:-}
      RATE_LIMIT_WINDOW: ${RATE_LIMIT_WINDOW:-}
      SESSION_TTL: ${SESSION_TTL:-}
      MAX_SESSIONS: ${MAX_SESSIONS:-}
      REFRESH_GRACE: ${REFRESH_GRACE:-}
      API_KEYS: ${API_KEYS:-}
      API_KEYS_FILE: ${API_KEYS_FILE:-}
      ADMIN_KEYS: ${ADMIN_KEYS:-}
      ADMIN_KEYS_FILE: ${ADMIN_KEYS_FILE:-}
      ACCESS_FILE: ${ACCESS_FILE:-}
      EMAIL_DOMAIN: ${EMAIL_DOMAIN:-}
      CLIENTS_FILE: ${CLIENTS_FILE:-}
      SINGLE_SIGN_ON: ${SINGLE_SIGN_ON:-}
      FORWARD_JWT: ${FORWARD_JWT:-}
      LIST_RELAYS: ${LIST_RELAYS:-}
      LIST_REFRESH: ${LIST_REFRESH:-}
      PROFILE_RELAYS: ${PROFILE_RELAYS:-}
      KEY_LEAD: ${KEY_LEAD:-}
      KEY_ROTATION: ${KEY_ROTATION:-}
      APP_NAME: ${APP_NAME:-}
      TZ: ${TZ:-}
      DEFAULT_LANGUAGE: ${DEFAULT_LANGUAGE:-}
      THEME_DIR: ${THEME_DIR:-}
      CONTACT_URL: ${CONTACT_URL:-}
      NIP46_RELAYS: ${NIP46_RELAYS:-}
      WEBHOOK_URL: ${WEBHOOK_URL:-}
      WEBHOOK_URL_FILE: ${WEBHOOK_URL_FILE:-}
      WEBHOOK_SECRET: ${WEBHOOK_SECRET:-}
      WEBHOOK_SECRET_FILE: ${WEBHOOK_SECRET_FILE:-}
      WEBHOOK_FORMAT: ${WEBHOOK_FORMAT:-}
      VERIFIER: ${VERIFIER:-}
      VERIFY_WORKERS: ${VERIFY_WORKERS:-}
      METRICS_PORT: ${METRICS_PORT:-}
      LOG_LEVEL: ${LOG_LEVEL:-}
      # For a private CA. Put its certificate in docker/.
      NODE_EXTRA_CA_CERTS: ${NODE_EXTRA_CA_CERTS:-}

  # Not named "redis", which could clash with your app's own on a shared network.
  auth-redis:
    image: redis:7-alpine
    restart: unless-stopped
    command: [redis-server, /etc/redis.conf]
    networks: [auth-store]
    volumes:
      - auth-redis:/data
      - ./docker/redis.conf:/etc/redis.conf:ro
    logging: *bounded-logs
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 10s

networks:
  auth-store:
    internal: true

volumes:
  auth-keys:
  auth-redis:
