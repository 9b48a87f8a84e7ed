"""These need the running service. "nostr-auth login --authorize" stands in for the browser and the signer."""
import os
import secrets
import shlex
import subprocess
import tempfile
import unittest

import requests

from app import create_app

APP = "http://127.0.0.1:5000"
COMMAND = shlex.split(os.environ.get("NOSTR_AUTH_COMMAND", "node dist/cli/main.js"))


class SignInWithNostr(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.browser = create_app(f"{folder.name}/users.db").test_client()
        self.key = secrets.token_hex()

    def page(self):
        return self.browser.get(f"{APP}/").get_data(as_text=True)

    def press(self, path, **fields):
        proof = self.page().split('name="proof" value="')[1].split('"')[0]
        return self.browser.post(APP + path, data={"proof": proof, **fields})

    def use_key(self, key):
        there = self.press("/nostr").location
        environment = {**os.environ, "NOSTR_SECRET_KEY": key}
        back = subprocess.check_output([*COMMAND, "login", "--authorize", there], env=environment, text=True)
        self.browser.get(back.strip())
        return self.page()

    def test_a_linked_key_signs_in(self):
        self.press("/register", name="first", password="a password")
        self.assertNotIn("key: none", self.use_key(self.key))
        self.press("/logout")
        self.assertIn("No account has this key", self.use_key(secrets.token_hex()))
        self.assertIn("Hello, first", self.use_key(self.key))

    def test_a_key_belongs_to_one_account(self):
        self.press("/register", name="first", password="a password")
        self.use_key(self.key)
        self.press("/logout")
        self.press("/register", name="second", password="a password")
        self.assertRegex(self.use_key(self.key), "(?s)Another account has this key.*Hello, second.*key: none")

    def test_a_linked_key_is_replaced_only_after_unlinking(self):
        self.press("/register", name="first", password="a password")
        self.use_key(self.key)
        other = secrets.token_hex()
        self.assertIn("Unlink that first", self.use_key(other))
        self.press("/nostr/unlink")
        self.assertNotIn("key: none", self.use_key(other))

    def test_signing_out_goes_by_way_of_the_service(self):
        self.press("/register", name="first", password="a password")
        self.use_key(self.key)
        answer = requests.get(self.press("/logout").location, allow_redirects=False, timeout=10)
        self.assertEqual(answer.headers["location"], f"{APP}/")
        self.assertNotIn("Hello", self.page())

    def test_a_callback_that_nobody_began_is_refused(self):
        self.browser.get(f"{APP}/nostr/callback?code=a&state=b")
        self.assertIn("did not work", self.page())
