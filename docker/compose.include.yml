# The token service, for a compose file of your own:
#
#   include:
#     - nostr-auth/docker/compose.include.yml
#
# It mounts nothing from a clone, so you may also copy it, and set NOSTR_AUTH_SOURCE to a path or a git URL.
# Each setting has the prefix NOSTR_AUTH_, so that your app's own PORT or REDIS_URL in .env stays out.
services:
  auth:
    build: ${NOSTR_AUTH_SOURCE:-..}
    restart: unless-stopped
    depends_on: [auth-redis]
    ports: ["127.0.0.1:${NOSTR_AUTH_PORT:-8098}:8098"]
    networks: [default, auth-store]
    volumes: ["auth-keys:/app/data"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging: &bounded-logs
      driver: json-file
      options: { max-size: 10m, max-file: "5" }
    environment:
      REDIS_URL: ${NOSTR_AUTH_REDIS_URL:-redis://auth-redis:6379}
      PUBLIC_URL: ${NOSTR_AUTH_PUBLIC_URL:-http://localhost:${NOSTR_AUTH_PORT:-8098}}
      APP_URLS: ${NOSTR_AUTH_APP_URLS:-}
      CORS_ORIGINS: ${NOSTR_AUTH_CORS_ORIGINS:-}
      TRUST_PROXY: ${NOSTR_AUTH_TRUST_PROXY:-}
      TOKEN_HOOK_URL: ${NOSTR_AUTH_TOKEN_HOOK_URL:-}
      TOKEN_HOOK_SECRET: ${NOSTR_AUTH_TOKEN_HOOK_SECRET:-}
      TOKEN_HOOK_CACHE: ${NOSTR_AUTH_TOKEN_HOOK_CACHE:-}
      TOKEN_AUDIENCE: ${NOSTR_AUTH_TOKEN_AUDIENCE:-}
      TOKEN_RESOURCES: ${NOSTR_AUTH_TOKEN_RESOURCES:-}
      TOKEN_TYPE: ${NOSTR_AUTH_TOKEN_TYPE:-}
      TOKEN_TTL: ${NOSTR_AUTH_TOKEN_TTL:-}
      TOKEN_ALG: ${NOSTR_AUTH_TOKEN_ALG:-}
      SIGNING_KEY: ${NOSTR_AUTH_SIGNING_KEY:-}
      KEY_LEAD: ${NOSTR_AUTH_KEY_LEAD:-}
      KEY_ROTATION: ${NOSTR_AUTH_KEY_ROTATION:-}
      SESSION_TTL: ${NOSTR_AUTH_SESSION_TTL:-}
      MAX_SESSIONS: ${NOSTR_AUTH_MAX_SESSIONS:-}
      REFRESH_GRACE: ${NOSTR_AUTH_REFRESH_GRACE:-}
      EVENT_WINDOW: ${NOSTR_AUTH_EVENT_WINDOW:-}
      RATE_LIMIT_PUBKEY: ${NOSTR_AUTH_RATE_LIMIT_PUBKEY:-}
      RATE_LIMIT_IP: ${NOSTR_AUTH_RATE_LIMIT_IP:-}
      RATE_LIMIT_WINDOW: ${NOSTR_AUTH_RATE_LIMIT_WINDOW:-}
      API_KEYS: ${NOSTR_AUTH_API_KEYS:-}
      ADMIN_KEYS: ${NOSTR_AUTH_ADMIN_KEYS:-}
      REDIS_PREFIX: ${NOSTR_AUTH_REDIS_PREFIX:-}
      APP_NAME: ${NOSTR_AUTH_APP_NAME:-}
      NIP46_RELAYS: ${NOSTR_AUTH_NIP46_RELAYS:-}
      VERIFIER: ${NOSTR_AUTH_VERIFIER:-}
      VERIFY_WORKERS: ${NOSTR_AUTH_VERIFY_WORKERS:-}
      METRICS_PORT: ${NOSTR_AUTH_METRICS_PORT:-}
      LOG_LEVEL: ${NOSTR_AUTH_LOG_LEVEL:-}

  # Not named "redis", which could clash with your app's own.
  auth-redis:
    image: redis:7-alpine
    restart: unless-stopped
    # Writes reach the disk within a second. A full Redis must refuse writes, since an evicted event could be replayed.
    # There is no password, because only the service shares its network.
    command: >-
      redis-server --appendonly yes --appendfsync everysec --save ""
      --maxmemory 512mb --maxmemory-policy noeviction --protected-mode no
    networks: [auth-store]
    volumes: ["auth-redis:/data"]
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
