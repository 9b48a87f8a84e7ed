"""An app with its own login page, passwords and users table. nostr.py adds "Sign in with Nostr" to it."""
import os
import secrets
import sqlite3

from flask import Flask, abort, flash, g, redirect, render_template, request, session
from werkzeug.security import check_password_hash, generate_password_hash

from nostr import add_nostr

SCHEMA = """CREATE TABLE IF NOT EXISTS users (
    id INTEGER PRIMARY KEY, name TEXT UNIQUE NOT NULL, password TEXT NOT NULL, nostr_key TEXT UNIQUE)"""


def create_app(database="users.db"):
    app = Flask(__name__)
    app.secret_key = os.environ.get("FLASK_SECRET_KEY") or secrets.token_hex()
    app.config["SESSION_COOKIE_SAMESITE"] = "Lax"

    @app.before_request
    def load_user():
        g.db = sqlite3.connect(database, isolation_level=None)
        g.db.row_factory = sqlite3.Row
        g.db.execute(SCHEMA)
        g.user = g.db.execute("SELECT * FROM users WHERE id = ?", [session.get("user")]).fetchone()
        proof = session.setdefault("proof", secrets.token_hex())
        if request.method == "POST" and request.form.get("proof") != proof:
            abort(400, "This form is not from this site. Reload the page, and send it again.")

    @app.teardown_request
    def close_database(_error):
        if "db" in g:
            g.db.close()

    @app.get("/")
    def home():
        return render_template("home.html")

    @app.post("/register")
    def register():
        row = [request.form["name"], generate_password_hash(request.form["password"])]
        added = g.db.execute("INSERT OR IGNORE INTO users (name, password) VALUES (?, ?)", row)
        return start_session(added.lastrowid) if added.rowcount else refuse("That name is taken.")

    @app.post("/login")
    def login():
        user = g.db.execute("SELECT * FROM users WHERE name = ?", [request.form["name"]]).fetchone()
        if user and check_password_hash(user["password"], request.form["password"]):
            return start_session(user["id"])
        return refuse("The name or the password is wrong.")

    @app.post("/logout")
    def logout():
        next_url = nostr_sign_out_url()
        session.clear()
        return redirect(next_url)

    nostr_sign_out_url = add_nostr(app, start_session, refuse)
    return app


def start_session(user_id, **more):
    session.clear()
    session.update(user=user_id, **more)
    return redirect("/")


def refuse(message):
    flash(message)
    return redirect("/")
