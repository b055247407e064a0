# A swarm with one peer to a container. The verdicts and the report go to runs/.
#
#   docker compose up
#   docker compose up --scale peer=20
#   SUBSPAN_SET="attacker.node=3" docker compose up
#
# For any other scenario, `subspan compose` writes the file. See docs/deployment.md.

x-agent: &agent
  image: ${SUBSPAN_IMAGE:-subspan:local}
  pull_policy: never
  entrypoint: [python, -P, -m, testbed.containers]
  depends_on: [registrar] # which builds the image
  networks: [swarm]
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  registrar:
    <<: *agent
    command: [registrar]
    depends_on: []
    build: # only if the image is missing, or with `up --build`
      context: .
      args:
        BASE: ${SUBSPAN_BASE:-python:3.11-slim}
        BUILDER: ${SUBSPAN_BASE_BUILDER:-python:3.11}

  controller:
    <<: *agent
    command: [controller]

  source:
    <<: *agent
    command: [source]

  peer:
    <<: *agent
    command: [peer]
    deploy:
      replicas: 8

  observer:
    <<: *agent
    command: [observer, --fit, --watch, "0.0.0.0:8000"]
    depends_on: [registrar, controller, source, peer]
    # It is root only until it has become the owner of runs/, before it listens.
    user: "0"
    init: false # an init would stay root
    cap_add: [CHOWN, SETGID, SETUID]
    volumes: ["${SUBSPAN_RUNS:-./runs}:/runs"]
    networks: [swarm, view]
    ports: ["127.0.0.1::8000"] # the live view: docker compose port observer 8000
    environment:
      SUBSPAN_DROP_ROOT: "1"
      SUBSPAN_TOKEN: # from your shell if it is set there, and otherwise random
      SUBSPAN_SET:
      SUBSPAN_SCENARIO_TOML: |
        [protocol]
        clock = "free"
        slot_seconds = 0.25 # slow enough to watch

networks:
  swarm:
    internal: true
  view:
