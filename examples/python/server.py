import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import jwt

ISSUER = "http://localhost:8098"
# For a login, the origin that the user signed. For an OpenID Connect client, its "audience".
AUDIENCE = "http://localhost:8098"
KEYS = jwt.PyJWKClient(f"{ISSUER}/.well-known/jwks.json")
ROLE_FOR_PATH = {"/hello": "user", "/admin": "admin"}


def claims_of(authorization):
    token = authorization.removeprefix("Bearer ")
    return jwt.decode(
        token,
        KEYS.get_signing_key_from_jwt(token).key,
        algorithms=["RS256", "ES256", "EdDSA"],
        issuer=ISSUER,
        audience=AUDIENCE,
        # An id_token has no roles, so it cannot pass for an access token.
        options={"require": ["roles"]},
    )


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        role = ROLE_FOR_PATH.get(self.path)
        if role is None:
            return self.answer(404, {"error": "Not found."})
        try:
            claims = claims_of(self.headers.get("Authorization", ""))
        except jwt.PyJWTError:
            return self.answer(401, {"error": "Sign in first."})
        if role not in claims["roles"]:
            return self.answer(403, {"error": f"This needs the role {role}."})
        self.answer(200, {"hello": claims["npub"]})

    def answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body, separators=(",", ":")).encode())


ThreadingHTTPServer(("localhost", 3000), Handler).serve_forever()
