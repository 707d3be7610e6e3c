apiVersion: 1
providers:
  - name: rtwarn
    type: file
    options:
      path: /etc/grafana/dashboards
