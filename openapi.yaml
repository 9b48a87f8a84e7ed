openapi: 3.1.0
info:
  title: nostr-auth
  version: 0.6.0
  summary: Turns a signed NIP-98 event into a JWT that any backend can validate.
  description: Bodies are at most 64 KiB. Every GET that changes nothing also answers HEAD, and OPTIONS answers CORS preflights. GET /metrics is served on METRICS_PORT alone.
  license: { name: MIT, identifier: MIT }
servers:
  - url: http://localhost:8098
security: []
tags:
  - name: Token service
    description: Logins, tokens and the key set. A backend needs little else.
  - name: Users
    description: The operator's routes for one key. They need one of ADMIN_KEYS.
  - name: OpenID Connect
    description: For the clients of CLIENTS_FILE.
  - name: Forward auth
    description: What a proxy asks about an app's request, with any method, and the steps of single sign-on.
  - name: Community
    description: The operator's routes for a private community. Each needs its line in the access file.
  - name: Pages
    description: The service's own pages, and the routes that their script calls.
  - name: Operating
    description: Health, settings and this file.

paths:
  /auth/nostr/login:
    post:
      operationId: login
      tags: [Token service]
      summary: Exchange a signed event for tokens
      description: >-
        The event comes in the Authorization header, or else in the body, which is read as JSON whatever its Content-Type. Its `u` tag is PUBLIC_URL or one of APP_URLS, then this path, then the request's query. Each event works once. If the Origin header is the signed URL's origin, the answer also sets the session cookie. A guarded key gets 403 passkey_required, and on the sign-in page at PUBLIC_URL the options for its passkey step.
      security: [{ nostr: [] }, {}]
      parameters: [{ $ref: '#/components/parameters/Resource' }]
      requestBody:
        content:
          application/json:
            schema:
              anyOf:
                - $ref: '#/components/schemas/Event'
                - type: object
                  required: [event]
                  properties:
                    event: { $ref: '#/components/schemas/EventOrText' }
                    invitation: { $ref: '#/components/schemas/LinkSecret' }
                    passkey_link: { $ref: '#/components/schemas/LinkSecret' }
      responses:
        '200': { $ref: '#/components/responses/Tokens' }
        '409': { $ref: '#/components/responses/Conflict' }
        '400': { $ref: '#/components/responses/BadEvent' }
        '401': { $ref: '#/components/responses/RefusedEvent' }
        '403': { $ref: '#/components/responses/Denied' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '429': { $ref: '#/components/responses/RateLimited' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }
    get:
      operationId: page
      tags: [Pages]
      summary: The sign-in page
      parameters:
        - $ref: '#/components/parameters/Redirect'
        - { name: another, in: query, description: Offers to sign in even to someone who is., schema: { const: 1 } }
      responses:
        '200': { description: The page., content: { text/html: {} } }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/token:
    post:
      operationId: token
      tags: [Token service]
      summary: Refresh, redeem a client's code (RFC 6749), or exchange a token (RFC 8693)
      description: >-
        A refresh token works once. Within REFRESH_GRACE of that use it gives the same successor, and after that it ends the session. That of a client with a secret does not change. A code works once, within 60 s.
      security: [{}, { client: [] }]
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/GrantRequest' }
          application/x-www-form-urlencoded:
            schema: { $ref: '#/components/schemas/GrantRequest' }
      responses:
        '200': { $ref: '#/components/responses/Tokens' }
        '400': { $ref: '#/components/responses/BadGrant' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '429': { $ref: '#/components/responses/RateLimited' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/revoke:
    post:
      operationId: revoke
      tags: [Token service]
      summary: End the session of a token (RFC 7009)
      description: >-
        Takes a refresh token or an access token. It may have expired. A client's token ends that grant alone, and needs that client's secret if it has one.
      security: [{}, { client: [] }]
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/TokenRequest' }
          application/x-www-form-urlencoded:
            schema: { $ref: '#/components/schemas/TokenRequest' }
      responses:
        '200': { $ref: '#/components/responses/Revoked' }
        '400': { $ref: '#/components/responses/BadGrant' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '429': { $ref: '#/components/responses/RateLimited' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/logout:
    post:
      operationId: logout
      tags: [Token service]
      summary: Sign out
      description: >-
        Ends the caller's session, or all the sessions of that key. The cookie counts only together with its own origin in the Origin header.
      security: [{ accessToken: [] }, { cookie: [] }]
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/LogoutRequest' }
          application/x-www-form-urlencoded:
            schema: { $ref: '#/components/schemas/LogoutRequest' }
      responses:
        '204': { description: Signed out. }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/NotSignedIn' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/me:
    get:
      operationId: me
      tags: [Token service]
      summary: Who is signed in
      description: >-
        The roles are the current ones.
      security: [{ accessToken: [] }, { cookie: [] }]
      parameters: [{ $ref: '#/components/parameters/Resource' }]
      responses:
        '200': { $ref: '#/components/responses/Profile' }
        '400': { $ref: '#/components/responses/BadGrant' }
        '401': { $ref: '#/components/responses/NotSignedIn' }
        '403': { $ref: '#/components/responses/Denied' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/introspect:
    post:
      operationId: introspect
      tags: [Token service]
      summary: Whether an access token is still good (RFC 7662)
      description: >-
        It is not active once its session has ended or the policy refuses its key. A refresh token never is. A client with a secret may ask too, and learns only of its own tokens and those for its audience. With an API key, a personal token gives active, sub, aud, roles and exp.
      security: [{ client: [] }, { apiKey: [] }, { apiKeyAsPassword: [] }]
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/TokenRequest' }
          application/x-www-form-urlencoded:
            schema: { $ref: '#/components/schemas/TokenRequest' }
      responses:
        '200': { $ref: '#/components/responses/Introspection' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/verify:
    post:
      operationId: verify
      tags: [Token service]
      summary: Check a NIP-98 request that a backend received
      description: >-
        Each signature works once. It opens no session and is not rate limited.
      security: [{ apiKey: [] }, { apiKeyAsPassword: [] }]
      requestBody:
        content:
          application/json:
            schema: { $ref: '#/components/schemas/VerifyRequest' }
          application/x-www-form-urlencoded:
            schema: { $ref: '#/components/schemas/VerifyRequest' }
      responses:
        '200': { $ref: '#/components/responses/Verified' }
        '400': { $ref: '#/components/responses/BadEvent' }
        '401': { $ref: '#/components/responses/RefusedEvent' }
        '403': { $ref: '#/components/responses/Denied' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /.well-known/jwks.json:
    get:
      operationId: keys
      tags: [Token service]
      summary: The public keys that validate tokens
      description: Open to any origin and never rate limited. It needs no store.
      responses:
        '200':
          description: A JWK Set, which may be cached for 5 minutes.
          content:
            application/json:
              schema:
                type: object
                required: [keys]
                properties:
                  keys:
                    type: array
                    items: { type: object, required: [kty, kid, alg, use] }
              examples:
                rsa:
                  value:
                    keys: [{ kty: RSA, kid: <thumbprint>, alg: RS256, use: sig, n: <modulus>, e: AQAB }]
        default: { $ref: '#/components/responses/Other' }

  /.well-known/openid-configuration:
    get:
      operationId: discovery
      tags: [Token service]
      summary: What JWT and OAuth libraries configure themselves from
      responses: &discovery-responses
        '200':
          description: It names the OpenID Connect routes only while CLIENTS_FILE is set.
          content:
            application/json:
              schema:
                type: object
                required: [issuer, jwks_uri, id_token_signing_alg_values_supported]
              examples:
                defaults:
                  value:
                    issuer: http://localhost:8098
                    jwks_uri: http://localhost:8098/.well-known/jwks.json
                    id_token_signing_alg_values_supported: [RS256]
        default: { $ref: '#/components/responses/Other' }

  /.well-known/oauth-authorization-server:
    get:
      operationId: serverMetadata
      tags: [Token service]
      summary: What JWT and OAuth libraries configure themselves from
      responses: *discovery-responses

  /auth/nostr/client.js:
    get:
      operationId: client
      tags: [Token service]
      summary: The client for apps that have a signer, as a JavaScript module for any origin
      responses:
        '200': { description: The module., content: { text/javascript: {} } }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/users:
    get:
      operationId: listUsers
      tags: [Users]
      summary: The keys that are listed, blocked or signed in
      security: [{ adminKey: [] }]
      parameters: [{ name: cursor, in: query, description: The `next` of the page before., schema: { type: string } }]
      responses:
        '200':
          description: About 100 of them.
          content:
            application/json:
              schema: { type: object, required: [users, next], properties: { users: { type: array, items: { $ref: '#/components/schemas/Member' } }, next: { type: [string, 'null'] } } }
              examples:
                one: { value: { users: [], next: null } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/users/{key}:
    parameters: [{ $ref: '#/components/parameters/Key' }]
    get:
      operationId: getUser
      tags: [Users]
      summary: One key's row of that list, or 404
      security: [{ adminKey: [] }]
      responses:
        '200':
          description: That user.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Member' }
              examples:
                one: { value: { pubkey: 659ab101a7de85f1b09953fed3aae34c41e34dda64d511be4a71fe28bde7cb42, npub: npub1vkdtzqd8m6zlrvye20ld82hrf3q7xnw6vn23r0j2w8lz3008edpq23qfjn, username: ops, roles: [user], blocked: false, sessions: 1 } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }
    put:
      operationId: setMember
      tags: [Users]
      summary: Make a key a member, or edit it
      description: >-
        The roles replace those that the roster gave. Any other field that is left out stays, and null removes it.
      security: [{ adminKey: [] }]
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/MemberRequest' } } } }
      responses:
        '200':
          description: That user.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Member' }
              examples:
                one: { value: { pubkey: 659ab101a7de85f1b09953fed3aae34c41e34dda64d511be4a71fe28bde7cb42, npub: npub1vkdtzqd8m6zlrvye20ld82hrf3q7xnw6vn23r0j2w8lz3008edpq23qfjn, username: ops, roles: [user], blocked: false, sessions: 0 } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }
    delete:
      operationId: removeMember
      tags: [Users]
      summary: Take a member out of the roster
      description: >-
        It is a conflict if only the access file or a list names the key. Its passkeys stay.
      security: [{ adminKey: [] }]
      responses: &changed
        '204': { description: The change is saved. }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/users/{key}/data:
    parameters: [{ $ref: '#/components/parameters/Key' }]
    delete:
      operationId: eraseUser
      tags: [Users]
      summary: Erase a key from Redis and DATA_DIR
      description: A block stays, and so does a key's need for a passkey. Repeat the request until it answers 204.
      security: [{ adminKey: [] }]
      responses: *changed

  /auth/nostr/users/{key}/sessions:
    parameters: [{ $ref: '#/components/parameters/Key' }]
    get:
      operationId: listSessions
      tags: [Users]
      summary: A key's live sessions
      security: [{ adminKey: [] }]
      responses:
        '200':
          description: They hold no secret.
          content:
            application/json:
              schema:
                type: object
                required: [sessions]
                properties:
                  sessions:
                    type: array
                    items:
                      type: object
                      required: [sid, aud, expires_at]
                      properties:
                        sid: { type: string }
                        aud: { type: string }
                        expires_at: { type: integer, description: Seconds since 1970. }
              examples:
                one: { value: { sessions: [{ sid: <id>, aud: 'https://app.example.com', expires_at: 1893456000 }] } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }
    delete:
      operationId: endSessions
      tags: [Users]
      summary: End all of a key's sessions
      security: [{ adminKey: [] }]
      responses:
        '204': { description: They have ended. }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/users/{key}/block:
    parameters: [{ $ref: '#/components/parameters/Key' }]
    put:
      operationId: block
      tags: [Users]
      summary: Block a key
      security: [{ adminKey: [] }]
      responses: *changed
    delete:
      operationId: unblock
      tags: [Users]
      summary: Lift the roster's block
      security: [{ adminKey: [] }]
      responses: *changed

  /auth/nostr/authorize:
    get:
      operationId: authorize
      tags: [OpenID Connect]
      summary: Sign a user in to a client (OpenID Connect Core, 3.1.2)
      description: A POST of the same fields as a form is redirected to the GET. Unknown parameters are ignored.
      parameters: &authorize-parameters
        - { name: client_id, in: query, required: true, schema: { type: string } }
        - { name: redirect_uri, in: query, description: 'Required with the scope openid, or if the client has several.', schema: { type: string } }
        - { name: response_type, in: query, required: true, schema: { const: code } }
        - { name: response_mode, in: query, schema: { enum: [query, form_post] } }
        - { name: scope, in: query, schema: { type: string }, example: openid profile email offline_access }
        - { name: state, in: query, schema: { type: string } }
        - { name: nonce, in: query, schema: { type: string, maxLength: 512 } }
        - { name: code_challenge, in: query, description: Required of a public client., schema: { type: string } }
        - { name: code_challenge_method, in: query, schema: { const: S256 } }
        - { name: prompt, in: query, description: 'none, or any of login, consent and select_account.', schema: { type: string } }
        - { name: ui_locales, in: query, description: 'Languages for the pages, best first, with spaces between them. A visitor''s own choice wins.', schema: { type: string } }
        - { name: max_age, in: query, schema: { type: integer } }
        - { name: id_token_hint, in: query, schema: { type: string } }
      responses: &visit
        '200': { description: 'A page: to sign in, to confirm, or to post the answer.', content: { text/html: {} } }
        '303': { description: 'On to the next step, or back to the app.' }
        '400': { $ref: '#/components/responses/RefusalPage' }
        '403': { $ref: '#/components/responses/RefusalPage' }
        '413': { $ref: '#/components/responses/RefusalPage' }
        '429': { $ref: '#/components/responses/RefusalPage' }
        '503': { $ref: '#/components/responses/RefusalPage' }
        default: { $ref: '#/components/responses/Other' }
    post:
      operationId: authorizeByForm
      tags: [OpenID Connect]
      summary: Sign a user in to a client (OpenID Connect Core, 3.1.2)
      description: A POST of the same fields as a form is redirected to the GET. Unknown parameters are ignored.
      parameters: *authorize-parameters
      responses: *visit

  /auth/nostr/userinfo:
    get:
      operationId: userinfo
      tags: [OpenID Connect]
      summary: Who a client's user is now (OpenID Connect Core, 5.3)
      description: A POST may send the token as `access_token` in its body.
      security: [{ accessToken: [] }]
      responses: &userinfo-responses
        '200': { $ref: '#/components/responses/Userinfo' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/NotSignedIn' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }
    post:
      operationId: userinfoByForm
      tags: [OpenID Connect]
      summary: Who a client's user is now (OpenID Connect Core, 5.3)
      description: A POST may send the token as `access_token` in its body.
      security: [{ accessToken: [] }]
      responses: *userinfo-responses

  /auth/nostr/end-session:
    get:
      operationId: endSession
      tags: [OpenID Connect]
      summary: Sign a browser out (OpenID Connect RP-Initiated Logout)
      description: It asks first, unless the hint names the user who is signed in.
      parameters: &endSession-parameters
        - { name: id_token_hint, in: query, schema: { type: string } }
        - { name: client_id, in: query, schema: { type: string } }
        - { name: post_logout_redirect_uri, in: query, description: Followed only if it is registered., schema: { type: string } }
        - { name: state, in: query, schema: { type: string } }
      responses: *visit
    post:
      operationId: endSessionByForm
      tags: [OpenID Connect]
      summary: Sign a browser out (OpenID Connect RP-Initiated Logout)
      description: It asks first, unless the hint names the user who is signed in.
      parameters: *endSession-parameters
      responses: *visit

  /auth/nostr/check:
    get:
      operationId: check
      tags: [Forward auth]
      summary: Whether a proxy should let a request through
      description: >-
        For any method. The query and the body are ignored. The cookie or token must have been issued for the forwarded origin, or the token for TOKEN_AUDIENCE. It is not rate limited. A caller that accepts HTML gets each refusal as a page.
      security: [{ accessToken: [] }, { cookie: [] }, { personalToken: [] }]
      parameters: &forwarded
        - { name: X-Forwarded-Proto, in: header, required: true, schema: { type: string }, example: https }
        - { name: X-Forwarded-Host, in: header, required: true, schema: { type: string }, example: app.example.com }
        - { name: X-Forwarded-Uri, in: header, schema: { type: string }, example: /notes?id=1 }
        - { name: X-Forwarded-Method, in: header, description: Only check-signed reads it., schema: { type: string }, example: PUT }
        - name: X-Earlier-Status
          in: header
          description: From a proxy that asks twice about one request. Unless it is 200, this answer is never 200.
          schema: { type: string }
        - name: X-Refuse-Identity-Headers
          in: header
          description: If present, a request that has one of the identity headers, in any spelling, gets 403.
          schema: { type: string }
        - name: X-Required-Role
          in: header
          description: More roles that the user needs, with + between them.
          schema: { type: string }
      responses: &check-responses
        '200': &let-through
          description: Let it through.
          headers:
            X-Auth-Pubkey: { required: true, schema: { $ref: '#/components/schemas/Hex32' } }
            X-Auth-Npub: { required: true, schema: { $ref: '#/components/schemas/Npub' } }
            X-Auth-Roles: { required: true, schema: { type: string }, example: 'user,admin' }
            X-Auth-Username: { required: true, schema: { type: string } }
            X-Auth-Email: { required: true, schema: { type: string } }
            X-Auth-Jwt: { description: 'With FORWARD_JWT, the same identity as a JWT for this origin. Otherwise empty.', schema: { type: string } }
        '401':
          description: Not signed in. A caller that accepts HTML gets a page that goes to the sign-in page.
          headers:
            WWW-Authenticate: { $ref: '#/components/headers/Challenge' }
            Location: { required: true, description: Where a sign-in begins on that origin., schema: { type: string } }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Error' }
              examples:
                invalid_token: { $ref: '#/components/examples/invalid_token' }
        '403': { $ref: '#/components/responses/Denied' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/check/{role}:
    description: 'The same, and the user must have this role, or each of several that a plus joins.'
    parameters:
      - { name: role, in: path, required: true, schema: { type: string }, example: admin }
    get:
      operationId: checkRole
      tags: [Forward auth]
      summary: Whether a proxy should let a request through
      description: >-
        For any method. The query and the body are ignored. The cookie or token must have been issued for the forwarded origin, or the token for TOKEN_AUDIENCE. It is not rate limited. A caller that accepts HTML gets each refusal as a page.
      security: [{ accessToken: [] }, { cookie: [] }, { personalToken: [] }]
      parameters: *forwarded
      responses: *check-responses

  /auth/nostr/check-signed:
    get:
      operationId: checkSigned
      tags: [Forward auth]
      summary: The same as check, and it also lets in a request that carries its own NIP-98 event
      description: >-
        X-Personal-Token decides first, and then an event of kind 27235 in "Authorization: Nostr". The event must name the original URL, and the method in the header X-Forwarded-Method. Each signature works once. A payload tag is ignored. Unlisted keys count against RATE_LIMIT_IP.
      security: [{ nostr: [] }, { accessToken: [] }, { cookie: [] }, { personalToken: [] }]
      parameters: *forwarded
      responses: &checkSigned-responses
        '200': *let-through
        '400': { $ref: '#/components/responses/BadEvent' }
        '401': { $ref: '#/components/responses/RefusedEvent' }
        '403': { $ref: '#/components/responses/Denied' }
        '429': { $ref: '#/components/responses/RateLimited' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/check-signed/{role}:
    description: The same, and the user must have this role.
    parameters:
      - { name: role, in: path, required: true, schema: { type: string }, example: admin }
    get:
      operationId: checkSignedRole
      tags: [Forward auth]
      summary: The same as check, and it also lets in a request that carries its own NIP-98 event
      description: >-
        X-Personal-Token decides first, and then an event of kind 27235 in "Authorization: Nostr". The event must name the original URL, and the method in the header X-Forwarded-Method. Each signature works once. A payload tag is ignored. Unlisted keys count against RATE_LIMIT_IP.
      security: [{ nostr: [] }, { accessToken: [] }, { cookie: [] }, { personalToken: [] }]
      parameters: *forwarded
      responses: *checkSigned-responses

  /auth/nostr/open:
    get:
      operationId: open
      tags: [Forward auth]
      summary: What a proxy asks in place of check, for a path that is open to all
      responses:
        '200': { description: 'The request has no identity header, in any spelling.' }
        '403': { $ref: '#/components/responses/Denied' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/return:
    get:
      operationId: return
      tags: [Forward auth]
      summary: Goes to the path in the URL's fragment, which was too long for `redirect`
      responses:
        '200': { description: A page., content: { text/html: {} } }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/sso-start:
    get:
      operationId: ssoStart
      tags: [Forward auth]
      summary: A step of single sign-on
      description: A browser goes through sso-start, sso-grant, sso-finish and sso-return. Only the first is for links.
      parameters: &ssoStart-parameters
        - { name: redirect, in: query, required: true, description: A whole URL on the app's origin., schema: { type: string } }
        - { name: another, in: query, description: Asks for a new sign-in., schema: { const: 1 } }
      responses: *visit

  /auth/nostr/sso-grant:
    get:
      operationId: ssoGrant
      tags: [Forward auth]
      summary: A step of single sign-on
      description: A browser goes through sso-start, sso-grant, sso-finish and sso-return. Only the first is for links.
      parameters: *ssoStart-parameters
      responses: *visit

  /auth/nostr/sso-finish:
    get:
      operationId: ssoFinish
      tags: [Forward auth]
      summary: A step of single sign-on
      description: A browser goes through sso-start, sso-grant, sso-finish and sso-return. Only the first is for links.
      parameters: *ssoStart-parameters
      responses: *visit

  /auth/nostr/sso-return:
    get:
      operationId: ssoReturn
      tags: [Forward auth]
      summary: A step of single sign-on
      description: A browser goes through sso-start, sso-grant, sso-finish and sso-return. Only the first is for links.
      parameters: *ssoStart-parameters
      responses: *visit

  /auth/nostr/users/{key}/passkey-link:
    parameters: [{ $ref: '#/components/parameters/Key' }]
    post:
      operationId: makePasskeyLink
      tags: [Community]
      summary: Make a link with which this key creates a passkey
      description: >-
        The passkey routes answer 403 unless the access file has passkey_roles or manager_roles.
      security: [{ adminKey: [] }]
      responses:
        '201':
          description: It works once, within an hour, and replaces any earlier one.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Link' }
              examples:
                one: { value: { url: 'https://auth.example.com/auth/nostr/passkey#<secret>', expires_at: 1893456000 } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/users/{key}/recovery-link:
    parameters: [{ $ref: '#/components/parameters/Key' }]
    post:
      operationId: makeRecoveryLink
      tags: [Community]
      summary: Make a link that hands this key's account to whoever opens it
      description: It needs passkey_sign_in. It is a conflict if the key is not listed, or is blocked.
      security: [{ adminKey: [] }]
      responses:
        '201':
          description: It works once, within 24 hours, and replaces any earlier one.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Link' }
              examples:
                one: { value: { url: 'https://auth.example.com/auth/nostr/recovery#<secret>', expires_at: 1893456000 } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/users/{key}/passkeys:
    parameters: [{ $ref: '#/components/parameters/Key' }]
    get:
      operationId: listPasskeys
      tags: [Community]
      summary: A key's passkeys
      security: [{ adminKey: [] }]
      responses:
        '200':
          description: Oldest first.
          content:
            application/json:
              schema: { type: object, required: [passkeys], properties: { passkeys: { type: array, items: { type: object, required: [id, created_at] } } } }
              examples:
                one: { value: { passkeys: [{ id: 3f9c0a1b5d7e2c48, created_at: 1893456000 }] } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/users/{key}/passkeys/{id}:
    parameters: [{ $ref: '#/components/parameters/Key' }, { $ref: '#/components/parameters/Id' }]
    delete:
      operationId: removePasskey
      tags: [Community]
      summary: Remove a passkey, and end the sign-ins that it opened
      security: [{ adminKey: [] }]
      responses: *changed

  /auth/nostr/users/{key}/tokens:
    parameters: [{ $ref: '#/components/parameters/Key' }]
    post:
      operationId: makePersonalToken
      tags: [Community]
      summary: Make a personal token
      description: >-
        The token routes answer 403 unless the access file has personal_token_roles. It is a conflict if the key may not hold a token, or has 20.
      security: [{ adminKey: [] }]
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/PersonalTokenRequest' } } } }
      responses:
        '201':
          description: The token is shown only here.
          content:
            application/json:
              schema: { type: object, required: [id, token, expires_at], properties: { token: { type: string, pattern: '^nauth_[A-Za-z0-9]+$' } } }
              examples:
                one: { value: { id: 3f9c0a1b5d7e2c48, token: nauth_SECRET, expires_at: 1893456000 } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }
    get:
      operationId: listPersonalTokens
      tags: [Community]
      summary: A key's personal tokens that have not expired
      security: [{ adminKey: [] }]
      responses:
        '200':
          description: Oldest first.
          content:
            application/json:
              schema: { type: object, required: [tokens], properties: { tokens: { type: array, items: { type: object, required: [id, name, app, created_at, expires_at] } } } }
              examples:
                one: { value: { tokens: [{ id: 3f9c0a1b5d7e2c48, name: backup, app: 'https://app.example.com', created_at: 1885680000, expires_at: 1893456000 }] } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/users/{key}/tokens/{id}:
    parameters: [{ $ref: '#/components/parameters/Key' }, { $ref: '#/components/parameters/Id' }]
    delete:
      operationId: revokePersonalToken
      tags: [Community]
      summary: Revoke a personal token
      security: [{ adminKey: [] }]
      responses: *changed

  /auth/nostr/history:
    get:
      operationId: history
      tags: [Community]
      summary: Changes to the roster, and sign-outs by managers and the operator
      security: [{ adminKey: [] }]
      parameters:
        - { name: key, in: query, description: Only the changes to this key., schema: { type: string } }
        - { name: cursor, in: query, description: The `next` of the page before., schema: { type: string } }
      responses:
        '200':
          description: Newest first, 100 at a time. `by` is a key in hex, `operator` or `service`. `before` and `after` hold the values that differ.
          content:
            application/json:
              schema: { type: object, required: [events, next], properties: { events: { type: array, items: { type: object, required: [id, at, action, by, pubkey, before, after] } }, next: { type: [string, 'null'] } } }
              examples:
                one: { value: { events: [{ id: 01b8dac5b4000000a1b2c3, at: 1893456000, action: block, by: operator, pubkey: 659ab101a7de85f1b09953fed3aae34c41e34dda64d511be4a71fe28bde7cb42, before: { blocked: false }, after: { blocked: true } }], next: null } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/members.csv:
    get:
      operationId: exportMembers
      tags: [Community]
      summary: The roster's members as CSV
      security: [{ adminKey: [] }]
      responses:
        '200': { description: 'The columns are key, name, username, roles, note and until.', content: { text/csv: { schema: { type: string } } } }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        default: { $ref: '#/components/responses/Other' }
    post:
      operationId: importMembers
      tags: [Community]
      summary: Add, edit and invite members from CSV
      description: It is all or nothing, and takes 5,000 rows and 8 MiB. A file that is not in UTF-8 needs a byte-order mark, or a charset in Content-Type. A refusal has `problems`, with one sentence for each bad row.
      security: [{ adminKey: [] }]
      parameters:
        - { name: dry_run, in: query, description: 'If it is there, nothing is changed.', schema: { type: string } }
      requestBody:
        content:
          text/csv: { schema: { type: string } }
      responses:
        '200':
          description: '`links` is CSV with the columns name, username and link.'
          content:
            application/json:
              schema: { type: object, required: [encoding, ignored_columns, added, edited, unchanged, invited, skipped_rows, links] }
              examples:
                one: { value: { encoding: UTF-8, ignored_columns: [phone], added: 2, edited: 0, unchanged: 0, invited: 0, skipped_rows: [], links: "name,username,link\r\n" } }
        '413': { $ref: '#/components/responses/TooLarge' }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/app-roles:
    get:
      operationId: listApps
      tags: [Community]
      summary: The apps, and the roles that each needs
      security: [{ adminKey: [] }]
      responses:
        '200':
          description: '`app` is an origin or a client id. A user needs one of each list that is not empty. Restrictions whose app is gone are here too.'
          content:
            application/json:
              schema: { type: object, required: [apps], properties: { apps: { type: array, items: { type: object, required: [app, name, roles, restricted_to] } } } }
              examples:
                one: { value: { apps: [{ app: 'https://notes.example.com', name: Notes, roles: [], restricted_to: [board] }] } }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }
    put:
      operationId: restrictApp
      tags: [Community]
      summary: Restrict an app to some roles
      description: An empty list lifts the restriction. An app that is unknown and has none gets 404. It needs manager_roles.
      security: [{ adminKey: [] }]
      requestBody:
        content:
          application/json:
            schema: { type: object, additionalProperties: false, required: [app, restricted_to], properties: { app: { type: string }, restricted_to: { type: array, maxItems: 32, items: { type: string } } } }
      responses: *changed

  /auth/nostr/invitations:
    get:
      operationId: listInvitations
      tags: [Community]
      summary: The open invitations
      security: [{ adminKey: [] }]
      responses:
        '200':
          description: Without their links.
          content:
            application/json:
              schema: { type: object, required: [invitations], properties: { invitations: { type: array, items: { type: object, required: [id, roles, uses_left, expires_at] } } } }
              examples:
                one: { value: { invitations: [{ id: 3f9c0a1b5d7e2c48, roles: [editor], uses_left: 1, expires_at: 1893456000 }] } }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }
    post:
      operationId: invite
      tags: [Community]
      summary: Make an invitation
      security: [{ adminKey: [] }]
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/InvitationRequest' } } } }
      responses:
        '201':
          description: The link is shown only here.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Link' }
              examples:
                one: { value: { id: 3f9c0a1b5d7e2c48, url: 'https://auth.example.com/auth/nostr/invitation#<secret>', expires_at: 1893456000 } }
        '400': { $ref: '#/components/responses/BadRequest' }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/invitations/{id}:
    parameters: [{ $ref: '#/components/parameters/Id' }]
    delete:
      operationId: revokeInvitation
      tags: [Community]
      summary: Revoke an invitation
      security: [{ adminKey: [] }]
      responses: *changed

  /auth/nostr/passkey:
    get:
      operationId: passkeyPage
      tags: [Pages]
      summary: The page of a passkey link, whose secret is the URL's fragment
      responses: &link-page
        '200': { description: The sign-in page., content: { text/html: {} } }
        '403': { $ref: '#/components/responses/RefusalPage' }
        default: { $ref: '#/components/responses/Other' }
    post:
      operationId: finishPasskeyStep
      tags: [Pages]
      summary: Answer a passkey challenge
      description: >-
        For the sign-in page alone. It needs PUBLIC_URL's origin as Origin, and the cookie that came with the challenge.
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/PasskeyRequest' } } } }
      responses:
        '200': { $ref: '#/components/responses/Tokens' }
        '204': { description: A passkey was added from the account page. }
        '400': { $ref: '#/components/responses/BadGrant' }
        '401': { $ref: '#/components/responses/NotSignedIn' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '429': { $ref: '#/components/responses/RateLimited' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/recovery:
    get:
      operationId: recoveryPage
      tags: [Pages]
      summary: The page of a recovery link, whose secret is the URL's fragment
      responses: *link-page

  /auth/nostr/passkey-options:
    post:
      operationId: beginPasskeyAlone
      tags: [Pages]
      summary: Begin to sign in, join or recover with a passkey alone
      description: For the sign-in page alone. It needs passkey_sign_in, and PUBLIC_URL's origin as Origin. With no link, it is a sign-in.
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/LinkRequest' } } } }
      responses:
        '200':
          description: The WebAuthn options, as `get` or `create`. The challenge is also set as a cookie.
          content:
            application/json:
              schema: { type: object }
              examples:
                one: { value: { get: { challenge: <base64url>, rpId: auth.example.com } } }
        '400': { $ref: '#/components/responses/BadGrant' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '429': { $ref: '#/components/responses/RateLimited' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/invitation:
    get:
      operationId: invitationPage
      tags: [Pages]
      summary: The page of an invitation, whose secret is the URL's fragment
      responses: *link-page
    post:
      operationId: acceptInvitation
      tags: [Pages]
      summary: Accept an invitation while signed in
      description: >-
        For the sign-in page alone. It needs PUBLIC_URL's origin as Origin.
      security: [{ cookie: [] }]
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/LinkRequest' } } } }
      responses:
        '204': { description: The key is a member. }
        '400': { $ref: '#/components/responses/BadGrant' }
        '401': { $ref: '#/components/responses/NotSignedIn' }
        '403': { $ref: '#/components/responses/Denied' }
        '409': { $ref: '#/components/responses/Conflict' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '429': { $ref: '#/components/responses/RateLimited' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/request:
    post:
      operationId: askToJoin
      tags: [Pages]
      summary: Ask the managers to be let in
      description: For the sign-in page. It needs manager_roles.
      requestBody: { content: { application/json: { schema: { type: object, required: [ticket, name], properties: { ticket: { type: string }, name: { type: string, maxLength: 100 } } } } } }
      responses:
        '204': { description: The managers can see the request. }
        '400': { $ref: '#/components/responses/BadRequest' }
        '403': { $ref: '#/components/responses/Denied' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '429': { $ref: '#/components/responses/RateLimited' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/link:
    post:
      operationId: describeLink
      tags: [Pages]
      summary: What a passkey link or an invitation is for
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/LinkRequest' } } } }
      responses:
        '200':
          description: Nothing is used up.
          content:
            application/json:
              schema: { type: object, properties: { npub: { $ref: '#/components/schemas/Npub' }, roles: { type: array }, inviter: { type: string }, is_accepted: { const: true } } }
              examples:
                one: { value: { roles: [editor], inviter: ops } }
        '400': { $ref: '#/components/responses/BadGrant' }
        '403': { $ref: '#/components/responses/Denied' }
        '413': { $ref: '#/components/responses/TooLarge' }
        '429': { $ref: '#/components/responses/RateLimited' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/account:
    get:
      operationId: accountPage
      tags: [Pages]
      summary: The page with a user's sessions and passkeys
      description: It takes the sign-in cookie at PUBLIC_URL and nothing else. Its own forms are posted to it.
      security: [{ cookie: [] }]
      responses: &own-page
        '200': { description: A page., content: { text/html: {} } }
        '303': { description: 'Back to the page, after a change.' }
        '401': { description: A page that asks for a sign-in., content: { text/html: {} } }
        '400': { $ref: '#/components/responses/RefusalPage' }
        '403': { $ref: '#/components/responses/RefusalPage' }
        '404': { $ref: '#/components/responses/RefusalPage' }
        '409': { $ref: '#/components/responses/RefusalPage' }
        '429': { $ref: '#/components/responses/RefusalPage' }
        '413': { $ref: '#/components/responses/RefusalPage' }
        '503': { $ref: '#/components/responses/RefusalPage' }
        default: { $ref: '#/components/responses/Other' }
    post:
      operationId: accountForm
      tags: [Pages]
      summary: The page with a user's sessions and passkeys
      description: It takes the sign-in cookie at PUBLIC_URL and nothing else. Its own forms are posted to it.
      security: [{ cookie: [] }]
      responses: *own-page

  /auth/nostr/apps:
    get:
      operationId: appsPage
      tags: [Pages]
      summary: The page with the apps that a user may open
      security: [{ cookie: [] }]
      responses: *own-page

  /auth/nostr/members:
    get:
      operationId: membersPage
      tags: [Pages]
      summary: The page on which managers see and change who is let in
      description: The same as the account page, for keys with one of manager_roles. With a whole key as `search`, it is that key's own view.
      security: [{ cookie: [] }]
      responses: *own-page
    post:
      operationId: membersForm
      tags: [Pages]
      summary: The page on which managers see and change who is let in
      description: The same as the account page, for keys with one of manager_roles. With a whole key as `search`, it is that key's own view.
      security: [{ cookie: [] }]
      responses: *own-page

  /auth/nostr/app-access:
    get:
      operationId: appAccessPage
      tags: [Pages]
      summary: The page on which managers say who may open each app
      security: [{ cookie: [] }]
      responses: *own-page
    post:
      operationId: appAccessForm
      tags: [Pages]
      summary: The page on which managers say who may open each app
      security: [{ cookie: [] }]
      responses: *own-page

  /auth/nostr/import:
    get:
      operationId: importPage
      tags: [Pages]
      summary: The page on which managers import and export members
      security: [{ cookie: [] }]
      responses: *own-page
    post:
      operationId: importForm
      tags: [Pages]
      summary: The page on which managers import and export members
      security: [{ cookie: [] }]
      responses: *own-page

  /auth/nostr/events:
    get:
      operationId: historyPage
      tags: [Pages]
      summary: The page on which managers read the history
      security: [{ cookie: [] }]
      responses: *own-page

  /login:
    get:
      operationId: loginShortcut
      tags: [Pages]
      summary: Leads to the sign-in page
      parameters: &loginShortcut-parameters [{ $ref: '#/components/parameters/Redirect' }]
      responses: &loginShortcut-responses
        '302': { description: 'To /auth/nostr/login, with the same query.' }
        default: { $ref: '#/components/responses/Other' }

  /:
    get:
      operationId: home
      tags: [Pages]
      summary: Leads to the sign-in page
      parameters: *loginShortcut-parameters
      responses: *loginShortcut-responses

  /auth/nostr/assets/{name}:
    get:
      operationId: asset
      tags: [Pages]
      summary: The page's scripts, style and icon
      parameters:
        - { name: name, in: path, required: true, schema: { type: string }, example: licenses.txt }
      responses:
        '200': { description: The file. }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/context:
    get:
      operationId: context
      tags: [Pages]
      summary: What the page needs to know before it asks for a signature
      parameters:
        - { name: page, in: query, description: The login URL that would be signed., schema: { type: string } }
        - $ref: '#/components/parameters/Redirect'
      responses:
        '200':
          description: '`redirect` is absolute, and present only if it is allowed.'
          content:
            application/json:
              schema:
                type: object
                required: [server_time, configured]
                properties:
                  server_time: { type: integer }
                  configured: { type: boolean }
                  redirect: { type: string }
                  sign_in_at: { type: string, description: 'With single sign-on, where this page sends its visitors.' }
              examples:
                configured: { value: { server_time: 1893456000, configured: true, redirect: 'https://app.example.com/' } }
        default: { $ref: '#/components/responses/Other' }

  /healthz:
    get:
      operationId: health
      tags: [Operating]
      summary: Whether the process lives
      responses:
        '200': { $ref: '#/components/responses/Ok' }
        default: { $ref: '#/components/responses/Other' }

  /readyz:
    get:
      operationId: readiness
      tags: [Operating]
      summary: Whether it can log users in
      responses:
        '200': { $ref: '#/components/responses/Ok' }
        '503': { $ref: '#/components/responses/Unavailable' }
        default: { $ref: '#/components/responses/Other' }

  /auth/nostr/settings:
    get:
      operationId: settingTags
      tags: [Operating]
      summary: A tag for each setting, by which doctor sees that the service runs with other ones
      security: [{ adminKey: [] }]
      responses:
        '200':
          description: A tag shows nothing of its setting's value.
          content:
            application/json:
              schema: { type: object, required: [settings] }
              examples:
                one: { value: { settings: { PORT: 3q2-7wAAQ0y1a2b3c4d5ew } } }
        '401': { $ref: '#/components/responses/UnknownCaller' }
        default: { $ref: '#/components/responses/Other' }

  /openapi.yaml:
    get:
      operationId: openapi
      tags: [Operating]
      summary: This file
      responses:
        '200':
          description: This file.
          content:
            application/yaml: {}
        default: { $ref: '#/components/responses/Other' }

components:
  securitySchemes:
    nostr:
      type: http
      scheme: Nostr
      description: The base64 of the event's JSON, standard or URL-safe, padded or not.
    accessToken: { type: http, scheme: bearer, bearerFormat: JWT }
    personalToken:
      type: apiKey
      in: header
      name: X-Personal-Token
      description: It may also be sent as a Bearer token, or as the password of HTTP Basic.
    cookie:
      type: apiKey
      in: cookie
      name: nostr_auth
      description: The name starts with `__Host-` on https, and ends with `_PORT` on a port that is not the default.
    apiKey: { type: http, scheme: bearer, description: One of API_KEYS. It may also be sent as `client_secret` in the body. }
    client: { type: http, scheme: basic, description: "A client's id and secret, as typed or form-encoded. Or send `client_id` and `client_secret` in the body." }
    adminKey: { type: http, scheme: bearer, description: One of ADMIN_KEYS. The commands send a short-lived pass made with a signing key instead. }
    apiKeyAsPassword: { type: http, scheme: basic, description: 'Any user name, and one of API_KEYS as typed or form-encoded.' }

  schemas:
    Hex32: { type: string, pattern: "^[0-9a-f]{64}$" }
    Npub: { type: string, pattern: "^npub1[0-9a-z]{58}$" }
    Event:
      type: object
      required: [id, pubkey, created_at, kind, tags, content, sig]
      properties:
        id: { $ref: '#/components/schemas/Hex32' }
        pubkey: { $ref: '#/components/schemas/Hex32' }
        created_at: { type: integer, description: Seconds since 1970. }
        kind: { type: integer, description: It must be 27235., examples: [27235] }
        tags:
          type: array
          items: { type: array, items: { type: string } }
          description: "`u` and `method` are required. `payload` and `expiration` are checked if present."
          examples:
            - [[u, "http://localhost:8098/auth/nostr/login"], [method, POST], [nonce, f81d4fae]]
        content: { type: string, maxLength: 0 }
        sig: { type: string, pattern: "^[0-9a-f]{128}$" }
    EventOrText:
      oneOf:
        - $ref: '#/components/schemas/Event'
        - { type: string, contentMediaType: application/json }
    Keyless: { const: true, description: Present only if the sign-in does not prove control of a Nostr key. }
    Roles: { type: array, items: { type: string }, contains: { const: user } }
    User:
      type: object
      required: [pubkey, npub, roles]
      properties:
        pubkey: { $ref: '#/components/schemas/Hex32' }
        npub: { $ref: '#/components/schemas/Npub' }
        roles: { $ref: '#/components/schemas/Roles' }
        keyless: { $ref: '#/components/schemas/Keyless' }
    Member:
      type: object
      required: [pubkey, npub, username, roles, blocked, sessions]
      properties:
        pubkey: { $ref: '#/components/schemas/Hex32' }
        npub: { $ref: '#/components/schemas/Npub' }
        username: { type: string }
        roles: { type: array, items: { type: string }, description: From every source. Empty for a key that is refused. }
        blocked: { type: boolean }
        sessions: { type: integer }
        passkeys: { type: integer }
        keyless: { $ref: '#/components/schemas/Keyless' }
        note: { type: string }
        name: { type: string }
        until: { type: integer, description: 'Seconds since 1970. From then on, the roster does not list the key.' }
        warnings: { type: array, items: { type: string }, description: 'After a change, what it may not have been meant to do.' }
    MemberRequest:
      type: object
      additionalProperties: false
      properties:
        roles: { type: array, maxItems: 32, items: { type: string } }
        username: { type: [string, 'null'] }
        move_username: { type: boolean, description: Takes that user name from the key that has it or had it in the roster. }
        note: { type: [string, 'null'], maxLength: 200 }
        name: { type: [string, 'null'], maxLength: 100 }
        until: { type: [integer, 'null'], description: Seconds since 1970. }
    PersonalTokenRequest:
      type: object
      additionalProperties: false
      required: [app, name]
      properties:
        app: { type: string, description: PUBLIC_URL or one of APP_URLS. Only its origin counts. }
        name: { type: string, maxLength: 60 }
        expires_in: { type: integer, description: Seconds. By default 90 days., minimum: 1, maximum: 31536000 }
    InvitationRequest:
      type: object
      additionalProperties: false
      properties:
        roles: { type: array, maxItems: 32, items: { type: string } }
        uses: { type: integer, minimum: 1, maximum: 5000, description: By default 1. }
        expires_in: { type: integer, description: Seconds. By default 7 days., minimum: 1, maximum: 31536000 }
        username: { type: string, description: Only with a single use. }
        name: { type: string, maxLength: 100, description: Only with a single use. }
        member_until: { type: integer, description: 'The end that it gives, in seconds since 1970.' }
        note: { type: string, maxLength: 200, description: Only managers see it. A new member inherits it. }
    Link:
      type: object
      required: [url, expires_at]
      properties:
        id: { type: string, description: Of an invitation. }
        warnings: { type: array, items: { type: string }, description: What else the owner of a passkey link will need. }
        url: { type: string }
        expires_at: { type: integer, description: Seconds since 1970. }
    LinkSecret: { type: string, description: The fragment of the link's URL. }
    ShownKey: { type: string, description: 'The key that the page shows. If another is signed in, the answer is 409 and nothing changes.' }
    LinkRequest:
      type: object
      properties:
        shown_key: { $ref: '#/components/schemas/ShownKey' }
        invitation: { $ref: '#/components/schemas/LinkSecret' }
        passkey_link: { $ref: '#/components/schemas/LinkSecret' }
        recovery_link: { $ref: '#/components/schemas/LinkSecret' }
        name: { type: string, maxLength: 100, description: Of someone who joins. }
    PasskeyRequest:
      type: object
      required: [credential]
      properties:
        credential: { type: object, description: A PublicKeyCredential as JSON. }
        recovery_link: { $ref: '#/components/schemas/LinkSecret' }
        name: { type: string, maxLength: 100, description: Of someone who joins. }
        invitation: { $ref: '#/components/schemas/LinkSecret' }
    GrantRequest:
      oneOf:
        - type: object
          required: [grant_type, refresh_token]
          properties:
            grant_type: { const: refresh_token }
            refresh_token: { type: string }
            resource: { type: string, description: By default the audience of the first token. }
            retry_key: { type: string, minLength: 16, maxLength: 128, description: 'Random. The same token and key give the same successor, until that is used.' }
        - type: object
          required: [grant_type, code]
          properties:
            grant_type: { const: authorization_code }
            code: { type: string }
            redirect_uri: { type: string }
            code_verifier: { type: string }
            resource: { type: string }
        - type: object
          required: [grant_type, subject_token, subject_token_type]
          properties:
            grant_type: { const: 'urn:ietf:params:oauth:grant-type:token-exchange' }
            subject_token: { type: string }
            subject_token_type: { const: 'urn:ietf:params:oauth:token-type:access_token' }
            resource: { type: string }
            audience: { type: string, description: In place of `resource`. }
    TokenRequest:
      type: object
      required: [token]
      properties:
        token: { type: string }
    LogoutRequest:
      type: object
      properties:
        shown_key: { $ref: '#/components/schemas/ShownKey' }
        everywhere: { type: boolean }
    VerifyRequest:
      type: object
      required: [url, method]
      properties:
        authorization: { type: string, description: The Authorization header that the backend received. }
        event: { $ref: '#/components/schemas/EventOrText', description: Instead of `authorization`. }
        url: { type: string, description: 'The absolute URL as the client sees it, with its query.' }
        method: { type: string }
        body_sha256: { $ref: '#/components/schemas/Hex32', description: If the request had a body. }
    Error:
      type: object
      required: [error, error_description]
      properties:
        ticket: { type: string, description: 'With access_denied at a login, what lets that key ask to join within an hour.' }
        has_asked: { const: true, description: 'With a ticket, present if that key has asked already.' }
        error_text: { type: string, description: 'The cause in the words of the pages, if the request names a language in X-Page-Language.' }
        progress: { enum: [passkey_saved, invitation_accepted], description: What the request did before it was refused. }
        error:
          enum:
            - invalid_request
            - malformed_event
            - missing_event
            - wrong_kind
            - content_not_empty
            - event_expired
            - event_in_future
            - url_mismatch
            - method_mismatch
            - payload_mismatch
            - invalid_id
            - invalid_signature
            - event_replayed
            - invalid_grant
            - unsupported_grant_type
            - unauthorized_client
            - invalid_target
            - invalid_token
            - invalid_client
            - access_denied
            - passkey_required
            - conflict
            - not_found
            - request_timeout
            - payload_too_large
            - rate_limited
            - headers_too_large
            - server_error
            - unavailable
            - overloaded
        error_description: { type: string, description: The cause and what to do. Its wording may change. }
        npub: { $ref: '#/components/schemas/Npub', description: 'With access_denied and passkey_required, the key that is refused.' }
        passkey: { type: object, description: 'With passkey_required, for the sign-in page: the WebAuthn options, as `get` or `create`.' }
        server_time: { type: integer, description: "Seconds since 1970, with event_expired and event_in_future." }

  parameters:
    Key: { name: key, in: path, required: true, description: 'An npub, an nprofile or 64 hex digits.', schema: { type: string } }
    Id: { name: id, in: path, required: true, schema: { type: string } }
    Resource: { name: resource, in: query, description: 'The audience of the access token, from TOKEN_RESOURCES.', schema: { type: string } }
    Redirect:
      name: redirect
      in: query
      description: Where to go after signing in. A path, or a URL on a configured origin; anything else is ignored.
      schema: { type: string }

  headers:
    Challenge: { required: true, schema: { type: string } }
    RetryAfter: { required: true, description: Seconds., schema: { type: integer } }

  responses:
    Ok:
      description: It does.
      content:
        application/json:
          schema: { type: object, required: [status], properties: { status: { const: ok } } }
          examples:
            ok: { value: { status: ok } }
    Tokens:
      description: Signed in.
      content:
        application/json:
          schema:
            type: object
            required: [access_token, token_type, expires_in, pubkey, npub]
            properties:
              access_token: { type: string, description: 'A JWT. After a passkey it has `amr`, which includes `mfa`.' }
              token_type: { const: Bearer }
              expires_in: { type: integer, description: Seconds. }
              pubkey: { $ref: '#/components/schemas/Hex32' }
              npub: { $ref: '#/components/schemas/Npub' }
              refresh_token: { type: string, description: Absent when SESSION_TTL is 0. }
              scope: { type: string, description: For a client. }
              issued_token_type: { type: string, description: After an exchange. }
              id_token: { type: string, description: For a client that asked for `openid`. }
          examples:
            tokens:
              value:
                access_token: <JWT>
                token_type: Bearer
                expires_in: 900
                pubkey: &pubkey 659ab101a7de85f1b09953fed3aae34c41e34dda64d511be4a71fe28bde7cb42
                npub: &npub npub1vkdtzqd8m6zlrvye20ld82hrf3q7xnw6vn23r0j2w8lz3008edpq23qfjn
                refresh_token: <opaque>
    Revoked:
      description: The session has ended, or the token was unknown.
      content:
        application/json:
          schema: { type: object }
          examples:
            done: { value: {} }
    Profile:
      description: The caller.
      content:
        application/json:
          schema:
            allOf:
              - $ref: '#/components/schemas/User'
              - type: object
                properties:
                  name: { type: string, description: 'For display only. From the access file, or else the Nostr profile once it has been read.' }
                  is_manager: { const: true, description: Present for a key with one of manager_roles. }
                  access_token: { type: string, description: 'A fresh one, for a caller with the cookie.' }
                  apps: { type: array, description: 'With the cookie: the name and url of each app that the user may open.' }
                  untold_apps: { type: array, items: { type: string }, description: 'With the cookie: the clients that would not hear of a sign-out.' }
                  personal_tokens: { type: array, items: { type: string }, description: 'With the cookie: the names of the tokens that a sign-out everywhere would revoke.' }
          examples:
            user: { value: { pubkey: *pubkey, npub: *npub, roles: [user, admin] } }
    Userinfo:
      description: The names need the scope `profile`, and the email the scope `email`. Any `claims` from the files come too.
      content:
        application/json:
          schema:
            type: object
            required: [sub, npub, groups]
            properties:
              sub: { $ref: '#/components/schemas/Hex32' }
              npub: { $ref: '#/components/schemas/Npub' }
              groups: { $ref: '#/components/schemas/Roles' }
              preferred_username: { type: string }
              nickname: { type: string }
              name: { type: string }
              picture: { type: string }
              email: { type: string }
              email_verified: { const: true }
              keyless: { $ref: '#/components/schemas/Keyless' }
          examples:
            user: { value: { sub: *pubkey, npub: *npub, groups: [user], email: ops@example.com, email_verified: true } }
    RefusalPage:
      description: A page that says what is wrong.
      content: { text/html: {} }
    Introspection:
      description: An active token comes with its claims. The roles and the token hook's claims are the current ones.
      content:
        application/json:
          schema:
            type: object
            required: [active]
            properties:
              active: { type: boolean }
              keyless: { $ref: '#/components/schemas/Keyless' }
              sub: { $ref: '#/components/schemas/Hex32' }
              aud: { type: string }
              roles: { $ref: '#/components/schemas/Roles' }
              npub: { $ref: '#/components/schemas/Npub' }
              iss: { type: string }
              iat: { type: integer }
              exp: { type: integer }
              jti: { type: string }
              sid: { type: string }
              amr: { type: array, items: { type: string } }
              client_id: { type: string }
              scope: { type: string }
              token_type: { const: Bearer }
              act: { type: object, required: [sub], properties: { sub: { type: string } }, additionalProperties: true }
            additionalProperties: true
          examples:
            active: { value: { active: true, sub: *pubkey, aud: 'https://app.example.com', roles: [user] } }
            ended: { value: { active: false } }
    Verified:
      description: This user signed the request.
      content:
        application/json:
          schema:
            allOf:
              - $ref: '#/components/schemas/User'
              - type: object
                required: [payload_signed]
                properties:
                  payload_signed: { type: boolean, description: Whether the signature also covers the body. }
                  claims: { type: object, additionalProperties: true, description: From the token hook. }
          examples:
            user: { value: { pubkey: *pubkey, npub: *npub, roles: [user], payload_signed: true } }
    BadRequest:
      description: The body cannot be read, or a parameter is wrong.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            invalid_request: { $ref: '#/components/examples/invalid_request' }
    BadGrant:
      description: The token or code is refused.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            invalid_request: { $ref: '#/components/examples/invalid_request' }
            invalid_grant: { $ref: '#/components/examples/invalid_grant' }
            unsupported_grant_type: { $ref: '#/components/examples/unsupported_grant_type' }
            unauthorized_client: { $ref: '#/components/examples/unauthorized_client' }
            invalid_target: { $ref: '#/components/examples/invalid_target' }
    NotSignedIn:
      description: The caller is not signed in.
      headers:
        WWW-Authenticate: { $ref: '#/components/headers/Challenge' }
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            invalid_token: { $ref: '#/components/examples/invalid_token' }
    UnknownCaller:
      description: The API key, admin key or client is not known.
      headers:
        WWW-Authenticate: { $ref: '#/components/headers/Challenge' }
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            invalid_client: { $ref: '#/components/examples/invalid_client' }
    Denied:
      description: Access is refused.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            access_denied: { $ref: '#/components/examples/access_denied' }
            passkey_required: { $ref: '#/components/examples/passkey_required' }
    Conflict:
      description: The user name is taken, the roster is full, or the change belongs in the access file.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            conflict: { $ref: '#/components/examples/conflict' }
    BadEvent:
      description: The request or its event cannot be read, or its link no longer works.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            invalid_request: { $ref: '#/components/examples/invalid_request' }
            malformed_event: { $ref: '#/components/examples/malformed_event' }
            invalid_target: { $ref: '#/components/examples/invalid_target' }
            invalid_grant: { $ref: '#/components/examples/invalid_grant' }
    RefusedEvent:
      description: The event is refused, or on verify the API key.
      headers:
        WWW-Authenticate: { $ref: '#/components/headers/Challenge' }
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            invalid_token: { $ref: '#/components/examples/invalid_token' }
            missing_event: { $ref: '#/components/examples/missing_event' }
            wrong_kind: { $ref: '#/components/examples/wrong_kind' }
            content_not_empty: { $ref: '#/components/examples/content_not_empty' }
            event_expired: { $ref: '#/components/examples/event_expired' }
            event_in_future: { $ref: '#/components/examples/event_in_future' }
            url_mismatch: { $ref: '#/components/examples/url_mismatch' }
            method_mismatch: { $ref: '#/components/examples/method_mismatch' }
            payload_mismatch: { $ref: '#/components/examples/payload_mismatch' }
            invalid_id: { $ref: '#/components/examples/invalid_id' }
            invalid_signature: { $ref: '#/components/examples/invalid_signature' }
            event_replayed: { $ref: '#/components/examples/event_replayed' }
            invalid_client: { $ref: '#/components/examples/invalid_client' }
    TooLarge:
      description: The body is too large.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            payload_too_large: { $ref: '#/components/examples/payload_too_large' }
    RateLimited:
      description: A limit is reached.
      headers:
        Retry-After: { $ref: '#/components/headers/RetryAfter' }
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            rate_limited: { $ref: '#/components/examples/rate_limited' }
    Unavailable:
      description: Nothing can be decided now. Keep any tokens and try again.
      headers:
        Retry-After: { $ref: '#/components/headers/RetryAfter' }
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            unavailable: { $ref: '#/components/examples/unavailable' }
            overloaded: { $ref: '#/components/examples/overloaded' }
    Other:
      description: On any route, 404, 408, 431 or 500. A caller that accepts HTML gets 404 as a page.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
          examples:
            not_found: { $ref: '#/components/examples/not_found' }
            request_timeout: { $ref: '#/components/examples/request_timeout' }
            headers_too_large: { $ref: '#/components/examples/headers_too_large' }
            server_error: { $ref: '#/components/examples/server_error' }

  examples:
    invalid_request:
      value: { error: invalid_request, error_description: "The body is not a JSON object in UTF-8." }
    malformed_event:
      value: { error: malformed_event, error_description: 'The event has no "sig".' }
    missing_event:
      value: { error: missing_event, error_description: "No event was sent." }
    wrong_kind:
      value: { error: wrong_kind, error_description: "Sign one of kind 27235." }
    content_not_empty:
      value: { error: content_not_empty, error_description: "The event has content." }
    event_expired:
      value: { error: event_expired, error_description: "The event is 109 s old.", server_time: 1893456000 }
    event_in_future:
      value: { error: event_in_future, error_description: "Give it in seconds.", server_time: 1893456000 }
    url_mismatch:
      value: { error: url_mismatch, error_description: 'The event has no "u" tag.' }
    method_mismatch:
      value: { error: method_mismatch, error_description: 'The event has no "method" tag.' }
    payload_mismatch:
      value: { error: payload_mismatch, error_description: 'The "payload" tag must be the hash of the body.' }
    invalid_id:
      value: { error: invalid_id, error_description: "Change nothing in it after signing." }
    invalid_signature:
      value: { error: invalid_signature, error_description: '"sig" is not a signature of "id" by "pubkey".' }
    event_replayed:
      value: { error: event_replayed, error_description: "This event has been used." }
    not_found:
      value: { error: not_found, error_description: "There is no GET route at this path." }
    request_timeout:
      value: { error: request_timeout, error_description: "The request took too long to arrive." }
    payload_too_large:
      value: { error: payload_too_large, error_description: "The body is over 64 KiB." }
    rate_limited:
      value: { error: rate_limited, error_description: "Too many logins by this key." }
    headers_too_large:
      value: { error: headers_too_large, error_description: "The headers are too large." }
    server_error:
      value: { error: server_error, error_description: "The service failed." }
    unavailable:
      value: { error: unavailable, error_description: "The store is not available." }
    invalid_grant:
      value: { error: invalid_grant, error_description: 'The refresh token is unknown.' }
    unsupported_grant_type:
      value: { error: unsupported_grant_type, error_description: '"grant_type" must be refresh_token.' }
    unauthorized_client:
      value: { error: unauthorized_client, error_description: Only a client with a secret may exchange tokens. }
    invalid_target:
      value: { error: invalid_target, error_description: The resource is not listed. }
    invalid_token:
      value: { error: invalid_token, error_description: 'Sign in again.' }
    invalid_client:
      value: { error: invalid_client, error_description: 'Send one of the API_KEYS.' }
    access_denied:
      value: { error: access_denied, error_description: 'This key is not allowed here.' }
    overloaded:
      value: { error: overloaded, error_description: 'Too many signatures are waiting.' }
    passkey_required:
      value: { error: passkey_required, error_description: 'This key needs a passkey as well as a signature.' }
    conflict:
      value: { error: conflict, error_description: 'The user name ops is taken.' }
