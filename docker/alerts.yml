# Prometheus alert rules. Name this file in rule_files, and scrape METRICS_PORT.
groups:
  - name: nostr-auth
    rules:
      - alert: NostrAuthFailing
        expr: >
          sum(rate(nostr_auth_answers_total{status=~"5.."}[5m]))
          / sum(rate(nostr_auth_answers_total[5m])) > 0.05
        for: 5m
        annotations:
          summary: Over 5% of answers are failures. Run "nostr-auth doctor".
      - alert: NostrAuthStoreFailing
        expr: rate(nostr_auth_store_errors_total[2m]) > 0
        for: 5m
        annotations:
          summary: The store keeps failing. The log names the cause.
      - alert: NostrAuthSessionsNearCap
        expr: nostr_auth_sessions / nostr_auth_sessions_cap > 0.8
        for: 15m
        annotations:
          summary: Sessions are past 80% of MAX_SESSIONS.
      - alert: NostrAuthSessionsGivingWay
        expr: increase(nostr_auth_sessions_gave_way_total[15m]) > 0
        annotations:
          summary: Keys that the access file does not name are being signed out to make room.
      - alert: NostrAuthOutboxStuck
        expr: nostr_auth_outbox_oldest_age_seconds > 900
        annotations:
          summary: An app has not taken a notice for 15 minutes. The log names it.
      - alert: NostrAuthEditRefused
        expr: nostr_auth_file_edit_refused == 1
        for: 1m
        annotations:
          summary: The last edit of {{ $labels.setting }} is not in force. The log names its line.
      - alert: NostrAuthListStale
        expr: nostr_auth_list_age_seconds > 3600
        for: 5m
        annotations:
          summary: The list {{ $labels.list }} has not been read for an hour, so removals do not arrive.
      - alert: NostrAuthRosterUnconfirmed
        expr: nostr_auth_roster_confirmed == 0
        for: 1m
        annotations:
          summary: A replica cannot confirm that it has the newest roster, so it lets nobody in. The log names the cause.
      - alert: NostrAuthRosterSetAside
        expr: nostr_auth_roster_set_aside_files > 0
        annotations:
          summary: A roster was set aside, and may hold changes that are not in force. Run "nostr-auth doctor".
