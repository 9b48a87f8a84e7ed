# A small app behind Caddy and "Sign in with Nostr", at http://localhost:8080:
#
#   docker compose -f docker/compose.example.yml up
services:
  caddy:
    image: caddy:2-alpine
    depends_on: [app, auth]
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro"]

  # No published port: whoever reaches the app directly can claim to be anyone.
  app:
    image: node:24-slim
    user: node
    init: true
    command: [node, /example-app.mjs]
    volumes: ["./example-app.mjs:/example-app.mjs:ro"]

  auth:
    build: ..
    depends_on: [auth-redis]
    networks: [default, auth-store]
    volumes: ["auth-keys:/app/data"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      PUBLIC_URL: http://localhost:8080
      APP_NAME: Example app
      REDIS_URL: redis://auth-redis:6379
      # The ranges that Docker's networks use. No port is published, so only containers get here.
      TRUST_PROXY: 10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16

  auth-redis:
    image: redis:7-alpine
    command: [redis-server, /etc/redis.conf]
    networks: [auth-store]
    volumes: ["auth-redis:/data", "./redis.conf:/etc/redis.conf:ro"]

networks:
  auth-store:
    internal: true

volumes:
  auth-keys:
  auth-redis:
