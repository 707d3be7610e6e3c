# For "promtool test rules". In this hot pair, a is sound and b fails at the first minute.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 15s
tests:
  - interval: 15s
    input_series:
      - {series: 'up{job="rtwarn", instance="a"}', values: 1x20}
      - {series: 'up{job="rtwarn", instance="b"}', values: 1x3 0x16}
      - {series: 'rtwarn_target_covered{instance="a", target="plant"}', values: 1x20}
      - {series: 'rtwarn_target_covered{instance="b", target="plant"}', values: 1x3 0x16}
      - {series: 'rtwarn_target_covered{instance="b", target="tower"}', values: 1x3 0x16}
      - {series: 'rtwarn_deliveries_total{channel="mqtt", outcome="sent"}', values: 0+1x20}
      - {series: 'rtwarn_deliveries_total{channel="mqtt", outcome="expired"}', values: 0x3 1x16}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 45s, exp_samples: []}
      - expr: count by (alertname, instance, target, outcome) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="RtwarnDown", instance="b"}', value: 1}
          - {labels: '{alertname="RtwarnTargetUncovered", target="tower"}', value: 1}
          - {labels: '{alertname="RtwarnAlertsLost", outcome="expired"}', value: 1}
