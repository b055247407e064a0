# Written by `subspan compose`.
services:
  registrar:
    image: subspan:test
    entrypoint:
    - python
    - -P
    - -m
    - testbed.containers
    command:
    - registrar
    networks:
    - swarm
    init: true
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
  controller:
    image: subspan:test
    entrypoint:
    - python
    - -P
    - -m
    - testbed.containers
    command:
    - controller
    networks:
    - swarm
    init: true
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
  source:
    image: subspan:test
    entrypoint:
    - python
    - -P
    - -m
    - testbed.containers
    command:
    - source
    networks:
    - swarm
    init: true
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
  peer:
    image: subspan:test
    entrypoint:
    - python
    - -P
    - -m
    - testbed.containers
    command:
    - peer
    networks:
    - swarm
    init: true
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    deploy:
      replicas: 2
  observer:
    image: subspan:test
    entrypoint:
    - python
    - -P
    - -m
    - testbed.containers
    command:
    - observer
    - --watch
    - 0.0.0.0:8000
    networks:
    - swarm
    - view
    init: false
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    user: '0'
    cap_add:
    - CHOWN
    - SETGID
    - SETUID
    environment:
      SUBSPAN_DROP_ROOT: '1'
      SUBSPAN_SCENARIO_TOML: |
        format = 1
        seed = 1
        fault = [
            { kind = "loss", start = 1, rate = 0.2 },
            { kind = "crash", node = "2", start = 4, end = 8 },
        ]

        [topology]
        graph = "overlay:5"
        directed = false
        orient = false
        two_way = false
        receivers = []
        rate = 1.0
        allocate = true
        wave_slots = 2

        [content]
        size = 1000
        packets = 4
        field = 65536
        packet_size = 64
        coding = "vectors"

        [protocol]
        clock = "slots"
        wait = "auto"
        patience = 16
        heartbeat = 50
        slot_seconds = 0.02
        max_slots = 0

        [inference]
        method = "views"
        max_error = 0.001

        [rewiring]
        policy = "alg1"
        min_degree = 2
        max_degree = 5
        probability = 0.016
        check_every = 4
        useless_packets = 1
        threshold = 1.0
        votes = 2
        gather_slots = 3
        cluster_distance = 7
        fraction = 0.2

        [defence]
        method = "auto"
        information = 1
        respond = "repair"
        audit = 0

        [testbed]
        copies = 3
        report = false
        pace = 0.0
        deadline = 30.0
      SUBSPAN_TOKEN: null
    volumes:
    - type: bind
      source: /RUNS
      target: /runs
    ports:
    - 127.0.0.1::8000
    depends_on:
    - registrar
    - controller
    - source
    - peer
networks:
  swarm:
    internal: true
  view: {}
