# Protects an app with Traefik 3.7, as a file for its file provider. Change the addresses: localhost:8080
# is the site as users see it, auth:8098 is the service, and app:3000 is your app. Start Traefik with:
#
#   --providers.file.filename=traefik.yaml
#   --entrypoints.web.address=:8080
#   --entrypoints.web.transport.respondingTimeouts.readTimeout=0
#
# Without the last, Traefik cuts off an upload after 60 s. TLS on the entry point needs no change here.
http:
  routers:
    nostr-auth:
      rule: Host(`localhost`) && PathPrefix(`/auth/nostr/`)
      priority: 4000
      service: nostr-auth
    # Needed only while this site is the service's PUBLIC_URL.
    nostr-discovery:
      rule: Host(`localhost`) && PathRegexp(`^/\.well-known/(jwks\.json|openid-configuration|oauth-authorization-server)$`)
      priority: 4000
      service: nostr-auth
    # Paths that start with /admin need the role "admin" beside the site's. For another path, copy this router
    # and the middleware nostr-admin. Only one router counts for a request, and A+B asks for both roles.
    app-admin:
      rule: Host(`localhost`) && PathRegexp(`(?i)^/+admin`)
      priority: 2000
      middlewares: [nostr-origin, nostr-admin, nostr-check]
      service: app
    app:
      rule: Host(`localhost`)
      priority: 1
      middlewares: [nostr-origin, nostr-check]
      service: app
    # Open paths, for anyone. An installed web app needs its service worker and manifest open.
    #app-open:
    #  rule: Host(`localhost`) && PathRegexp(`^/(healthz|hooks/[\w/-]*|sw\.js|manifest\.(json|webmanifest))$`)
    #  priority: 3000
    #  middlewares: [nostr-open]
    #  service: app
    # CORS preflights, which browsers send without cookies.
    #app-preflight:
    #  rule: Host(`localhost`) && Method(`OPTIONS`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)
    #  priority: 3000
    #  middlewares: [nostr-open]
    #  service: app
    # For a second app, uncomment the parts with "wiki", and list it under "apps" in the access file.
    #wiki-auth:
    #  rule: Host(`wiki.localhost`) && PathPrefix(`/auth/nostr/`)
    #  service: nostr-auth
    #wiki:
    #  rule: Host(`wiki.localhost`)
    #  middlewares: [wiki-origin, nostr-check]
    #  service: wiki

  middlewares:
    # States the host, in which a client could otherwise choose the port. An empty value removes a header.
    nostr-origin:
      headers:
        customRequestHeaders:
          # If TLS ends before Traefik, add "X-Forwarded-Proto: https", or every request gets 403.
          X-Forwarded-Host: localhost:8080
          X-Forwarded-Uri: ""
          X-Forwarded-Method: ""
          X-Refuse-Identity-Headers: "on"
    #wiki-origin:
    #  headers:
    #    customRequestHeaders:
    #      X-Forwarded-Host: wiki.localhost:8080
    #      X-Forwarded-Uri: ""
    #      X-Forwarded-Method: ""
    #      X-Refuse-Identity-Headers: "on"
    nostr-check:
      forwardAuth:
        # For a role that all of the site needs, write check/ROLE.
        address: http://auth:8098/auth/nostr/check
        trustForwardHeader: true
        maxResponseBodySize: 65536
        authResponseHeaders:
          [X-Auth-Pubkey, X-Auth-Npub, X-Auth-Roles, X-Auth-Username, X-Auth-Email, X-Auth-Jwt]
    nostr-admin:
      headers:
        customRequestHeaders:
          X-Required-Role: admin
    nostr-open:
      forwardAuth:
        address: http://auth:8098/auth/nostr/open
        trustForwardHeader: false
        maxResponseBodySize: 65536
        # The service sends none here, so this removes a client's.
        authResponseHeaders: [X-Auth-Jwt]

  services:
    nostr-auth:
      loadBalancer:
        servers:
          - url: http://auth:8098
    app:
      loadBalancer:
        servers:
          - url: http://app:3000
    #wiki:
    #  loadBalancer:
    #    servers:
    #      - url: http://wiki:3000
