# Put changes of your own in compose.override.yaml.

# This is Docker's default. Unless it is spelt out, Compose v2 fails on a path with a colon.
x-bind: &bind
  propagation: rprivate

x-confined: &confined
  image: {{image}}
  {{pull_policy}}
  user: {{user}}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-daemon: &daemon
  <<: *confined
  restart: unless-stopped
  healthcheck:
    test: [CMD, haggle, health]
    interval: 10s
    timeout: 5s
    retries: 3
    start_period: 30s
  logging:
    driver: local

x-operator: &operator
  <<: *confined
  profiles: [tools]
  environment:
    HAGGLE_COORDINATOR: coordinator:7400
    HAGGLE_TLS_DIR: /etc/haggle/tls
  volumes:
    - {type: bind, source: ./certs/operator, target: /etc/haggle/tls, read_only: true, bind: *bind}

services:
  coordinator:
    <<: *daemon
    {{build}}
    command: [coordinator]
    environment:
      HAGGLE_NETWORK: /etc/haggle/network.toml
      HAGGLE_LISTEN: 0.0.0.0:7400
      HAGGLE_TLS_DIR: /etc/haggle/tls
    volumes:
      - {type: bind, source: ./network.toml, target: /etc/haggle/network.toml, read_only: true, bind: *bind}
      - {type: bind, source: ./certs/coordinator, target: /etc/haggle/tls, read_only: true, bind: *bind}
      - {type: volume, source: coordinator, target: /var/lib/haggle}
    {{ports}}

{{agents}}

{{dashboard}}
  # docker compose run --rm result
  result:
    <<: *operator
    entrypoint: [haggle, status, "{{first_agent}}:7401", --wait]

  # docker compose run --rm operator run
  operator:
    <<: *operator
    command: [status, "coordinator:7400"]

networks:
  default:
    # An internal network has no route out, and so cannot publish ports either.
    internal: {{internal}}
  {{dashboard_network}}

volumes:
  coordinator: {}
{{volumes}}
