# The same as traefik.yaml, as Docker labels. Copy them to your compose file, and read that file's comments.
# A test holds the two files equal. The labels themselves are untried: no test has a Docker engine.
services:
  auth:
    labels:
      traefik.enable: "true"
      traefik.http.services.nostr-auth.loadBalancer.server.port: "8098"
      traefik.http.routers.nostr-auth.rule: "Host(`localhost`) && PathPrefix(`/auth/nostr/`)"
      traefik.http.routers.nostr-auth.priority: "4000"
      traefik.http.routers.nostr-auth.service: "nostr-auth"
      traefik.http.routers.nostr-discovery.rule: 'Host(`localhost`) && PathRegexp(`^/\.well-known/(jwks\.json|openid-configuration|oauth-authorization-server)$$`)'
      traefik.http.routers.nostr-discovery.priority: "4000"
      traefik.http.routers.nostr-discovery.service: "nostr-auth"
      traefik.http.middlewares.nostr-check.forwardAuth.address: "http://auth:8098/auth/nostr/check"
      traefik.http.middlewares.nostr-check.forwardAuth.trustForwardHeader: "true"
      traefik.http.middlewares.nostr-check.forwardAuth.maxResponseBodySize: "65536"
      traefik.http.middlewares.nostr-check.forwardAuth.authResponseHeaders: "X-Auth-Pubkey,X-Auth-Npub,X-Auth-Roles,X-Auth-Username,X-Auth-Email,X-Auth-Jwt"
      traefik.http.middlewares.nostr-admin.headers.customRequestHeaders.X-Required-Role: "admin"
      traefik.http.middlewares.nostr-open.forwardAuth.address: "http://auth:8098/auth/nostr/open"
      traefik.http.middlewares.nostr-open.forwardAuth.trustForwardHeader: "false"
      traefik.http.middlewares.nostr-open.forwardAuth.maxResponseBodySize: "65536"
      traefik.http.middlewares.nostr-open.forwardAuth.authResponseHeaders: "X-Auth-Jwt"
  app:
    labels:
      traefik.enable: "true"
      traefik.http.services.app.loadBalancer.server.port: "3000"
      traefik.http.routers.app-admin.rule: "Host(`localhost`) && PathRegexp(`(?i)^/+admin`)"
      traefik.http.routers.app-admin.priority: "2000"
      traefik.http.routers.app-admin.middlewares: "nostr-origin,nostr-admin,nostr-check"
      traefik.http.routers.app-admin.service: "app"
      traefik.http.routers.app.rule: "Host(`localhost`)"
      traefik.http.routers.app.priority: "1"
      traefik.http.routers.app.middlewares: "nostr-origin,nostr-check"
      traefik.http.routers.app.service: "app"
      traefik.http.middlewares.nostr-origin.headers.customRequestHeaders.X-Forwarded-Host: "localhost:8080"
      traefik.http.middlewares.nostr-origin.headers.customRequestHeaders.X-Forwarded-Uri: ""
      traefik.http.middlewares.nostr-origin.headers.customRequestHeaders.X-Forwarded-Method: ""
      traefik.http.middlewares.nostr-origin.headers.customRequestHeaders.X-Refuse-Identity-Headers: "on"
