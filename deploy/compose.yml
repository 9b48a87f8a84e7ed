# Adds Caddy, for TLS, and one protected app to docker-compose.yml. docs/operating/production.md has the steps.
# Paths start from the clone's own folder.
services:
  caddy:
    image: caddy:2-alpine
    restart: unless-stopped
    depends_on: [auth]
    ports: ["80:80", "443:443", "443:443/udp"]
    environment:
      AUTH_ADDRESS: auth:8098
      APP_ADDRESS: app:3000
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - caddy-certificates:/data

  # Put your own app here. Publish no port: whoever reaches the app directly can claim to be anyone.
  app:
    image: node:24-slim
    restart: unless-stopped
    user: node
    init: true
    command: [node, /example-app.mjs]
    volumes: ["./docker/example-app.mjs:/example-app.mjs:ro"]

  auth:
    environment:
      # The ranges that Docker's networks use. The service's own port is published on loopback only.
      TRUST_PROXY: 10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16

volumes:
  caddy-certificates:
