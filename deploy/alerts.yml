# Prometheus alert rules. They assume that the nodes are scraped as job "eslp".
groups:
  - name: eslp
    rules:
      - alert: EslpDown
        expr: up{job="eslp"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
      - alert: EslpLowYield
        expr: |
          sum(increase(eslp_requests_total{service="emergency", result="ok"}[10m]))
            / (sum(increase(eslp_requests_total{service="emergency", result!="uri_issued"}[10m])) >= 10) < 0.8
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Only {{ $value | humanizePercentage }} of emergency requests get a position"
      - alert: EslpSlowAnswers
        expr: |
          histogram_quantile(0.95, sum by (le) (rate(eslp_request_duration_seconds_bucket{service="emergency"}[10m]))) > 25
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: One emergency request in twenty takes over 25 s
      - alert: EslpEmergencyRefused
        expr: increase(eslp_requests_total{service="emergency", origin="network", result="overloaded"}[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refused an emergency request for lack of room"
      - alert: EslpShedding
        expr: increase(eslp_incidents_total{kind="shed"}[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is shedding work to keep room for emergencies"
      - alert: EslpStoreFailing
        expr: eslp_part_up{part="store"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The store of {{ $labels.instance }} fails, and records are queueing"
      - alert: EslpRecordsLost
        expr: increase(eslp_store_dropped_writes_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.queue }} queue of {{ $labels.instance }} overflowed"
      - alert: EslpPartDegraded
        expr: eslp_part_up{part!~"store|sessions|certificate .*"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.part }} is degraded on {{ $labels.instance }}; /readyz says why"
      - alert: EslpCertificateExpiring
        expr: eslp_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.listener }} certificate of {{ $labels.instance }} has less than 14 days left"
      - alert: EslpEphemerisOld
        expr: eslp_ephemeris_age_seconds > 3 * 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.system }} ephemeris of {{ $labels.instance }} is over 3 hours old"
      - alert: EslpPushesDropped
        expr: increase(eslp_pushes_total{result="dropped"}[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} gave up on a report to an agent"
      - alert: EslpReloadFailed
        expr: increase(eslp_reloads_total{result="failed"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} kept old settings after a reload; its log says why"
      - alert: EslpPanic
        expr: increase(eslp_incidents_total{kind="panic"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A session of {{ $labels.instance }} ended in a panic; its log has the stack"
