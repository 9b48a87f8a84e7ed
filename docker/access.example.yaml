# Who may sign in. Copy this to docker/access.yaml and set ACCESS_FILE=docker/access.yaml.
# Edits take effect within 2 seconds. List public keys only, never an nsec.

# For keys that are not listed below: allow or deny.
default: deny

# Keys with these roles need a passkey (docs/community/passkeys.md), or may also manage members (docs/community/managers.md).
#passkey_roles: [admin]
#manager_roles: [admin]

# Lets people whom you invite join and sign in with a passkey alone, so that they need no Nostr key.
#passkey_sign_in: true

# Listed keys with these roles may have personal tokens, for scripts and git (docs/community/scripts.md).
#personal_token_roles: [user]

# The apps that a proxy protects (docs/community/add-an-app.md). With "roles", a user needs one of them.
apps:
  # https://notes.example.com: {name: Notes, roles: [board]}
# These are refused, even if they are listed below.
blocked:
  # - npub1...
# The members of these Nostr lists are let in. docs/community/lists.md says whom that trusts.
lists:
  # naddr1...: [editor]
# These are let in. Everyone has the role "user"; any others go in the brackets.
users:
  # npub1...: []
  # npub1...: [admin]
  # npub1...: {roles: [editor], username: ops, email: ops@example.com}
