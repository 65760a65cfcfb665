# The demo in four containers: `docker compose up`, then open http://localhost:8001/.
# There is no token unless you set SEDLINK_TOKEN. Do so before you publish a port beyond loopback.

x-container: &container
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-access: &access
  SEDLINK_TOKEN: ${SEDLINK_TOKEN:-}
  SEDLINK_ENCODER_URL: http://encoder:8000
  SEDLINK_PROXY_URL: http://proxy:8001
  SEDLINK_DECODER_URL: http://decoder:8002

x-listening: &listening
  <<: *access
  # A container must listen on its network. `ports` keeps that to the host's loopback.
  SEDLINK_HOST: 0.0.0.0
  SEDLINK_ALLOW_OPEN: "true"
  SEDLINK_ALLOWED_HOSTS: localhost,127.0.0.1,encoder,proxy,decoder

x-health: &health
  test:
    - CMD
    - python
    - -c
    - |
      import http.client, os, sys
      service = http.client.HTTPConnection("127.0.0.1", int(os.environ["SEDLINK_PORT"]))
      service.request("GET", "/healthz")
      sys.exit(service.getresponse().status != 200)
  interval: 5s
  timeout: 5s
  retries: 3
  # Long enough to open a large database on a slow machine.
  start_period: 180s

services:
  encoder:
    <<: *container
    command: [sedlink, serve, encoder]
    environment:
      <<: *listening
      SEDLINK_PORT: "8000"
    ports: ["127.0.0.1:${ENCODER_PORT:-8000}:8000"]
    volumes: ["encoder-data:/data"]
    healthcheck: *health

  proxy:
    <<: *container
    command: [sedlink, serve, proxy]
    environment:
      <<: *listening
      SEDLINK_PORT: "8001"
    ports: ["127.0.0.1:${PROXY_PORT:-8001}:8001"]
    volumes: ["proxy-data:/data"]
    healthcheck: *health

  decoder:
    <<: *container
    command: [sedlink, serve, decoder]
    environment:
      <<: *listening
      SEDLINK_PORT: "8002"
    ports: ["127.0.0.1:${DECODER_PORT:-8002}:8002"]
    volumes: ["decoder-data:/data"]
    healthcheck: *health

  source:
    <<: *container
    command:
      - sh
      - -c
      - |
        echo "Watch the link at http://localhost:${PROXY_PORT:-8001}/"
        exec sedlink source --link demo --frame-bits 32 --epsilon 1e-3 --tick-hz 6
    environment: *access
    depends_on:
      encoder: {condition: service_healthy}
      proxy: {condition: service_healthy}
      decoder: {condition: service_healthy}

# One each, so that the decoder cannot read the bits that the encoder stores.
volumes:
  encoder-data:
  proxy-data:
  decoder-data:
