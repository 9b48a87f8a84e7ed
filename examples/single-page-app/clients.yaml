# A public client has no secret. It proves itself with PKCE, which the library does for you.
clients:
  notes:
    name: Notes
    public: true
    audience: api://notes
    redirect_uris: [http://localhost:3000/]
    post_logout_redirect_uris: [http://localhost:3000/]
