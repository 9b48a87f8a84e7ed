"""All that the app needs for "Sign in with Nostr". The key, which is the claim "sub", is the only identity."""
import os
import time
from urllib.parse import urlencode

from authlib.integrations.flask_client import OAuth, OAuthError
from flask import g, session, url_for


def add_nostr(app, start_session, refuse):
    issuer = os.environ.get("NOSTR_AUTH_URL", "http://localhost:8098")
    nostr = OAuth(app).register(
        "nostr", client_id="flask", client_secret=os.environ["NOSTR_AUTH_SECRET"],
        server_metadata_url=f"{issuer}/.well-known/openid-configuration",
        client_kwargs={"scope": "openid", "code_challenge_method": "S256"})

    @app.post("/nostr")
    def begin():
        # Linking asks for a new signature, or it would take whichever key this browser used last.
        session["linking_since"] = int(time.time()) if g.user else None
        return nostr.authorize_redirect(url_for("finish", _external=True), **({"prompt": "login"} if g.user else {}))

    @app.get("/nostr/callback")
    def finish():
        try:
            token = nostr.authorize_access_token()
        except OAuthError:
            return refuse("Signing in with Nostr did not work. Try again.")
        key, since = token["userinfo"]["sub"], session.pop("linking_since", None)
        if g.user and since and token["userinfo"]["auth_time"] >= since - 60:
            g.db.execute("UPDATE OR IGNORE users SET nostr_key = ? WHERE id = ?", [key, g.user["id"]])
        user = g.db.execute("SELECT * FROM users WHERE nostr_key = ?", [key]).fetchone()
        if not user:
            return refuse("No account has this key. Sign in with your password, and link it.")
        if g.user and user["id"] != g.user["id"]:
            return refuse("Another account has this key.")
        return start_session(user["id"], id_token=token["id_token"])

    def sign_out_url():
        query = {"id_token_hint": session.get("id_token"), "post_logout_redirect_uri": url_for("home", _external=True)}
        return "id_token" in session and f"{issuer}/auth/nostr/end-session?{urlencode(query)}"

    return sign_out_url
