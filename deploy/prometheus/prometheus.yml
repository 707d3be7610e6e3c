global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: rtwarn
    static_configs:
      # For a hot pair, list both daemons.
      - targets: ["127.0.0.1:9470"]

# The rules reach nobody until an Alertmanager is named here.
#alerting:
#  alertmanagers:
#    - static_configs:
#        - targets: ["127.0.0.1:9093"]
