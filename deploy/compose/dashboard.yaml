  # The page has no login. It listens only on a network of its own, which the members' containers cannot reach.
  dashboard:
    <<: *confined
    restart: unless-stopped
    depends_on: [coordinator]
    command: [dashboard, "coordinator:7400", --listen, "dashboard-page:7480", --insecure]
    environment:
      HAGGLE_TLS_DIR: /etc/haggle/tls
    volumes:
      - {type: bind, source: ./certs/operator, target: /etc/haggle/tls, read_only: true, bind: *bind}
    networks:
      default: {}
      dashboard: {aliases: [dashboard-page]}
    ports: ["127.0.0.1:{{port}}:7480"]
    logging:
      driver: local
