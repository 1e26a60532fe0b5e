# A trial of the mission-critical services on loopback, with made-up users.
# docs/mission-critical.md has every key. This section can also go in eslp.yaml.
mc:
  listen: 127.0.0.1:9310
  tls: {cert: mcx.pem, key: mcx.key}
  backup_password: BACKUP-PASSWORD
  # `mcx token` signs tokens with issuer.key. A real deployment sets jwks_url.
  identity: {issuer: mcx-trial, jwks_file: jwks.json}
  priority:
    listen: {tcp: "127.0.0.1:5060", udp: "127.0.0.1:5060"}
    servers:
      - {id: ptt, service: mcptt, password: PTT-PASSWORD}
      - {id: video, service: mcvideo, password: VIDEO-PASSWORD}
  # Where to ask about a user in an emergency who has no fresh position:
  # eslp: {url: "https://127.0.0.1:9211/", id: mcx, password: secret, tls: {ca: ca.pem}}
  gateways:
    - {id: "sip:engine-1@example.org", reach: 50, handset: {msisdn: "15555550100", ip: 127.0.0.1}}
    - {id: "sip:engine-2@example.org"}
  users:
    - id: sip:responder@example.org
      keys: [{id: "0x20000001", csk: RESPONDER-CSK}]
      notify: ["sip:dispatcher@example.org"]
      cancellers: ["sip:dispatcher@example.org"]
      access:
        - {id: "sip:responder@mcptt.example.org", gateways: ["sip:engine-1@example.org", "sip:engine-2@example.org"]}
    - id: sip:dispatcher@example.org
