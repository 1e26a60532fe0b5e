rule_files: [alerts.yml]
tests:
  - name: a yield of one half is an alarm, once there are enough requests to tell
    interval: 1m
    input_series:
      - {series: 'eslp_requests_total{service="emergency", origin="network", result="ok"}', values: 0+5x30}
      - {series: 'eslp_requests_total{service="emergency", origin="network", result="unreachable"}', values: 0+5x30}
    alert_rule_test:
      - {eval_time: 2m, alertname: EslpLowYield}
      - eval_time: 20m
        alertname: EslpLowYield
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Only 50% of emergency requests get a position}
  - name: one failed call in a quiet hour is not
    interval: 1m
    input_series:
      - {series: 'eslp_requests_total{service="emergency", origin="network", result="ok"}', values: 0x30}
      - {series: 'eslp_requests_total{service="emergency", origin="network", result="unreachable"}', values: 0x10 1x20}
    alert_rule_test:
      - {eval_time: 18m, alertname: EslpLowYield}
  - name: a failing store has its own alarm
    interval: 1m
    input_series:
      - {series: 'eslp_part_up{part="store", instance="a"}', values: 1 0x10}
    alert_rule_test:
      - {eval_time: 9m, alertname: EslpPartDegraded}
      - eval_time: 2m
        alertname: EslpStoreFailing
        exp_alerts:
          - exp_labels: {severity: critical, part: store, instance: a}
            exp_annotations: {summary: "The store of a fails, and records are queueing"}
