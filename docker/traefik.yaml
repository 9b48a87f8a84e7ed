# UNTRIED: written from Traefik 3's documentation, and never run.
#
# Protects an app with Traefik, as a file for its file provider. Change the addresses: localhost:8080
# is the site as users see it, auth:8098 is the service, and app:3000 is your app. A second app needs
# its own router and its own copy of nostr-origin, and its host in the first rule.
http:
  routers:
    # Traefik tries the longer rule first.
    nostr-auth:
      rule: Host(`localhost`) && PathPrefix(`/auth/nostr/`)
      service: nostr-auth
    # Needed only while this site is the service's PUBLIC_URL.
    nostr-discovery:
      rule: Host(`localhost`) && PathRegexp(`^/\.well-known/(jwks\.json|openid-configuration|oauth-authorization-server)$`)
      service: nostr-auth
    app:
      rule: Host(`localhost`)
      middlewares: [nostr-origin, nostr-check]
      service: app
    # Open paths, for anyone.
    #app-open:
    #  rule: Host(`localhost`) && PathRegexp(`^/(healthz|hooks/[\w/-]*)$`)
    #  middlewares: [nostr-open]
    #  service: app
    # CORS preflights, which browsers send without cookies.
    #app-preflight:
    #  rule: Host(`localhost`) && Method(`OPTIONS`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)
    #  middlewares: [nostr-open]
    #  service: app

  middlewares:
    # States the origin, which a client could otherwise choose. An empty value removes a header.
    nostr-origin:
      headers:
        customRequestHeaders:
          X-Forwarded-Proto: http
          X-Forwarded-Host: localhost:8080
          X-Forwarded-Uri: ""
          X-Refuse-Identity-Headers: "on"
    nostr-check:
      forwardAuth:
        # Add /ROLE to ask for a role.
        address: http://auth:8098/auth/nostr/check
        trustForwardHeader: true
        authResponseHeaders: [X-Auth-Pubkey, X-Auth-Npub, X-Auth-Roles, X-Auth-Username, X-Auth-Email]
    nostr-open:
      forwardAuth:
        address: http://auth:8098/auth/nostr/open

  services:
    nostr-auth:
      loadBalancer:
        servers:
          - url: http://auth:8098
    app:
      loadBalancer:
        servers:
          - url: http://app:3000
