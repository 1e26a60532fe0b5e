# A set-up for trying eslp on this machine. docs/configuration.md lists every key.
# Paths count from this file. A key can also be set in the environment: slp.fqdn
# as ESLP_SLP_FQDN, and so on.

data_dir: data

# The side that faces handsets.
slp:
  fqdn: e-slp.mnc001.mcc001.pub.3gppnetwork.org
  home_networks: ["001-01"] # cells of other networks are roaming
  listen:
    tls: "127.0.0.1:7275"
  tls:
    cert: slp.pem # signed by ca.pem, a throwaway authority that no phone trusts
    key: slp.key
    profile: modern # legacy also serves TLS 1.0 and 1.1, given an RSA certificate
  timers: {st1: 10s, st2: 10s}
  init:
    udp:
      port: 7275
      allow: [127.0.0.0/8] # the address pools that SUPL INIT may go to
    # Some handsets ignore UDP, so add a bearer to follow it:
    # sip: {proxy: "ims.example.net:5060", from: "sip:e-slp@example.net"}
    # sms: {addresses: ["smsc.example.net:2775"], system_id: eslp, password: secret}

# The side that faces emergency call centres.
mlp:
  listen: "127.0.0.1:9211"
  tls: {cert: mlp.pem, key: mlp.key}
  agents:
    - id: psap
      password: AGENT-PASSWORD
      # In service, put password_hash in its place: see "eslp hash-password".
      services: [emergency, standard]
      # Where to report the calls that handsets start:
      # push: {emerep: "https://psap.example.net/emerep"}

# Location URIs are served by the MLP listener.
held:
  base_url: https://127.0.0.1:9211

# Other networks' platforms, for callers who are roaming.
# rlp:
#   id: home
#   listen: ":7274"
#   tls: {cert: rlp.pem, key: rlp.key, ca: peers.pem}
#   peers:
#     - {id: visited, url: "https://vslp.example.net:7274/", networks: ["262-02"]}

# Lists in OpenCellID's columns. These two describe a made-up network.
cells: [cells.csv]
wifi: [access-points.csv]

# Ephemeris, for assisting handsets and for computing their positions.
# gnss: {nav: [ephemeris/], ntrip: []}

# The console, /metrics, /healthz and /readyz. Beyond loopback it needs tls too.
admin:
  listen: "127.0.0.1:9290"
  users:
    - name: operator
      password: CONSOLE-PASSWORD
