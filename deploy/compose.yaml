# The daemon, its broker and its monitoring on one Linux host. docs/deploying.md has the steps.
# They share the host's network: every listener stays on 127.0.0.1, and no packet crosses a bridge.
name: rtwarn

x-service: &service
  network_mode: host
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  rtwarn:
    <<: *service
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    depends_on: [mosquitto]
    read_only: true
    tmpfs: [/tmp]
    volumes:
      # A folder, not a file: an editor's save would otherwise be hidden from a reload.
      - ./config:/etc/rtwarn:ro
      - rtwarn:/var/lib/rtwarn

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: "1883:1883"
    read_only: true
    volumes:
      - ./mosquitto/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto/acl:/etc/mosquitto/acl:ro
      - ./secrets/passwords:/etc/mosquitto/passwords:ro

  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *service
    image: grafana/grafana:11.1.0
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/grafana-password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./secrets/grafana-password:/run/grafana-password:ro
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/rtwarn.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/rtwarn.yml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/rtwarn.json:ro
      - grafana:/var/lib/grafana

volumes:
  rtwarn:
  prometheus:
  grafana:
