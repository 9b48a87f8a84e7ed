"""A backend with its own table of users. It passes sign-ins on to the service, and answers the token hook."""

import base64
import hashlib
import hmac
import os
import sqlite3
import time
from contextlib import closing

import click
import jwt
import requests
from flask import Flask, abort, request

SERVICE = "http://localhost:8098"
ORIGIN = "http://localhost:5050"
HOOK_KEY = base64.b64decode(os.environ["TOKEN_HOOK_SECRET"].removeprefix("whsec_"))
KEYS = jwt.PyJWKClient(f"{SERVICE}/.well-known/jwks.json")

app = Flask(__name__)
app.config["MAX_CONTENT_LENGTH"] = 65536


def query(sql, *values):
    with closing(sqlite3.connect("users.db", isolation_level=None)) as db:
        db.row_factory = sqlite3.Row
        return db.execute(sql, values).fetchone()


query("""CREATE TABLE IF NOT EXISTS users (
    id INTEGER PRIMARY KEY AUTOINCREMENT, pubkey TEXT UNIQUE, plan TEXT DEFAULT 'free', banned INTEGER DEFAULT 0)""")


@app.get("/")
def page():
    return app.send_static_file("index.html")


@app.route("/auth/nostr/<any(login, token, revoke, logout, me, 'client.js'):route>", methods=["GET", "POST"])
def relay(route):
    """Passes the client's requests on, so that the service needs no public address."""
    headers = {name: request.headers.get(name) for name in ("Authorization", "Cookie", "Origin")}
    # Never the client's own header, unless a proxy of yours has set it.
    headers["X-Forwarded-For"] = request.remote_addr
    
    try:
        answer = requests.request(
            request.method, f"{SERVICE}/auth/nostr/{route}",
            params=request.query_string, headers=headers, data=request.get_data(), timeout=10,
        )
    except requests.RequestException:
        abort(502)
    kept = ("Content-Type", "Cache-Control", "Set-Cookie", "Retry-After", "WWW-Authenticate")
    return answer.content, answer.status_code, {name: answer.headers[name] for name in kept if name in answer.headers}


@app.post("/hook")
def hook():
    """The service asks this who may have a token, and what it holds."""
    sent_at = request.headers.get("webhook-timestamp", 0, int)
    signed = f"{request.headers.get('webhook-id')}.{sent_at}.".encode() + request.get_data()
    expected = b"v1," + base64.b64encode(hmac.digest(HOOK_KEY, signed, hashlib.sha256))
    signatures = request.headers.get("webhook-signature", "").encode().split()
    if abs(time.time() - sent_at) > 300 or not any(hmac.compare_digest(expected, one) for one in signatures):
        abort(401)

    if request.json["reason"] == "login":
        query("INSERT OR IGNORE INTO users (pubkey) VALUES (?)", request.json["pubkey"])
    user = query("SELECT * FROM users WHERE pubkey = ?", request.json["pubkey"])
    if not user or user["banned"]:
        return {"message": "This account is closed."}, 403
    return {"roles": ["paying"] if user["plan"] != "free" else [], "claims": {"user_id": user["id"], "plan": user["plan"]}}


def claims():
    token = request.headers.get("Authorization", "").removeprefix("Bearer ")
    try:
        return jwt.decode(
            token, KEYS.get_signing_key_from_jwt(token).key, algorithms=["RS256", "ES256", "EdDSA"],
            issuer=SERVICE, audience=ORIGIN, leeway=60, options={"require": ["roles"]},
        )
    except jwt.PyJWKClientConnectionError:
        abort(503)
    except jwt.PyJWTError:
        abort(401)


def tell_service(path):
    headers = {"Authorization": f"Bearer {os.environ['ADMIN_KEYS']}"}
    requests.delete(f"{SERVICE}/auth/nostr/users/{path}", headers=headers, timeout=30).raise_for_status()


@app.get("/api/account")
def account():
    user = claims()
    return {"user_id": user["user_id"], "plan": user["plan"]}


@app.delete("/api/account")
def erase():
    pubkey = claims()["sub"]
    tell_service(f"{pubkey}/data")
    # A banned user's token may still be good for a while, and must not lift the ban.
    query("DELETE FROM users WHERE pubkey = ? AND NOT banned", pubkey)
    return "", 204


def update(user_id, column, value):
    query(f"UPDATE users SET {column} = ? WHERE id = ?", value, user_id)
    user = query("SELECT pubkey FROM users WHERE id = ?", user_id)
    if not user:
        raise click.ClickException("There is no user with that id.")
    return user["pubkey"]


@app.cli.command()
@click.argument("user_id")
@click.argument("name")
def plan(user_id, name):
    """Changes a user's plan. Their next token has it."""
    update(user_id, "plan", name)


@app.cli.command()
@click.argument("user_id")
def ban(user_id):
    """Bans a user, and ends their sessions."""
    tell_service(f"{update(user_id, 'banned', 1)}/sessions")
