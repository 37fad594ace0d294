# Both operators on one host. `make .env` writes the tokens; then `docker compose up --build`.
name: iegs-dispatch

x-service: &service
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 20s

services:
  ngs:
    <<: *service
    build: {context: ., dockerfile: ngs_service/Dockerfile}
    environment:
      NGS_CASE: ${CASE:-e22-n10}
      NGS_OPERATOR_TOKEN: ${NGS_OPERATOR_TOKEN:?run make .env}
      NGS_EPS_URL: http://eps:8002
      NGS_EPS_TOKEN: ${EPS_GAS_TOKEN:?run make .env}
    ports: ["127.0.0.1:8001:8001"]
    volumes: ["ngs-data:/data"]
    healthcheck:
      test: [CMD, python, -m, service_kit.web.probe, NGS]

  eps:
    <<: *service
    build: {context: ., dockerfile: eps_service/Dockerfile}
    environment:
      EPS_CASE: ${CASE:-e22-n10}
      EPS_OPERATOR_TOKEN: ${EPS_OPERATOR_TOKEN:?run make .env}
      EPS_GAS_TOKEN: ${EPS_GAS_TOKEN:?run make .env}
    ports: ["127.0.0.1:8002:8002"]
    volumes: ["eps-data:/data"]
    healthcheck:
      test: [CMD, python, -m, service_kit.web.probe, EPS]

volumes:
  ngs-data:
  eps-data:
