# UNTRIED: written from Traefik 3's documentation, and never run.
#
# Protects an app with Traefik, as a file for its file provider. Change the addresses: localhost:8080
# is the site as users see it, auth:8098 is the service, and app:3000 is your app.
http:
  routers:
    # Traefik tries the longer rule first.
    nostr-auth:
      rule: Host(`localhost`) && PathPrefix(`/auth/nostr/`)
      service: nostr-auth
    app:
      rule: Host(`localhost`)
      middlewares: [nostr-origin, nostr-check]
      service: app

  middlewares:
    # States the origin, which a client could otherwise choose. An empty value removes a header.
    nostr-origin:
      headers:
        customRequestHeaders:
          X-Forwarded-Proto: http
          X-Forwarded-Host: localhost:8080
          X-Forwarded-Uri: ""
    nostr-check:
      forwardAuth:
        # Add /ROLE to ask for a role.
        address: http://auth:8098/auth/nostr/check
        trustForwardHeader: true
        # Removes every matching header from the request, X_Auth_Pubkey too, then copies the service's.
        authResponseHeadersRegex: (?i)^X[-_]Auth[-_]

  services:
    nostr-auth:
      loadBalancer:
        servers:
          - url: http://auth:8098
    app:
      loadBalancer:
        servers:
          - url: http://app:3000
