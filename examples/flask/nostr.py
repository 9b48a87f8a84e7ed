"""All that the app needs for "Sign in with Nostr". The key, which is the claim "sub", is the only identity."""
import os
import time
from urllib.parse import urlencode

from authlib.integrations.flask_client import OAuth, OAuthError
from flask import g, redirect, session, url_for


def add_nostr(app, start_session, refuse):
    issuer = os.environ.get("NOSTR_AUTH_URL", "http://localhost:8098")
    nostr = OAuth(app).register(
        "nostr", client_id="flask", client_secret=os.environ["NOSTR_AUTH_SECRET"],
        server_metadata_url=f"{issuer}/.well-known/openid-configuration",
        client_kwargs={"scope": "openid", "code_challenge_method": "S256"})

    @app.post("/nostr")
    def begin():
        # Always ask for a new signature, or the service would answer with whichever key this browser used last.
        session["asked_at"] = int(time.time())
        return nostr.authorize_redirect(url_for("finish", _external=True), prompt="login")

    @app.get("/nostr/callback")
    def finish():
        try:
            token = nostr.authorize_access_token()
        except OAuthError:
            return refuse("Signing in with Nostr did not work. Try again.")
        # "prompt" travels through the browser, which could drop it. The 5 s are for clocks that differ.
        if token["userinfo"]["auth_time"] < session.pop("asked_at", time.time()) - 5:
            return refuse("That signature is an old one. Try again.")
        key = token["userinfo"]["sub"]
        if g.user and g.user["nostr_key"] not in (None, key):
            return refuse("Your account has another key. Unlink that first.")
        if g.user:
            g.db.execute("UPDATE OR IGNORE users SET nostr_key = ? WHERE id = ?", [key, g.user["id"]])
        user = g.db.execute("SELECT * FROM users WHERE nostr_key = ?", [key]).fetchone()
        if not user:
            return refuse("No account has this key. Sign in with your password, and link it.")
        if g.user and user["id"] != g.user["id"]:
            return refuse("Another account has this key.")
        return start_session(user["id"], id_token=token["id_token"])

    @app.post("/nostr/unlink")
    def unlink():
        g.db.execute("UPDATE users SET nostr_key = NULL WHERE id = ?", [session.get("user")])
        return redirect("/")

    def sign_out_url():
        # Also after a sign-in by password, since this browser may still be signed in at the service.
        query = {"client_id": "flask", "id_token_hint": session.get("id_token", ""),
                 "post_logout_redirect_uri": url_for("home", _external=True)}
        return f"{issuer}/auth/nostr/end-session?{urlencode(query)}"

    return sign_out_url
