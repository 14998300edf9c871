  {{service}}:
    <<: *daemon
    depends_on: [coordinator]
    command: [agent]
    environment:
      HAGGLE_NAME: {{name}}
      HAGGLE_MODEL: /etc/haggle/{{model}}
      HAGGLE_COORDINATOR: coordinator:7400
      HAGGLE_LISTEN: 0.0.0.0:7401
      HAGGLE_ADVERTISE: {{service}}:7401
      HAGGLE_TLS_DIR: /etc/haggle/tls
    volumes:
      - {type: bind, source: {{model_source}}, target: /etc/haggle/{{model}}, read_only: true}
      - {type: bind, source: {{tls_source}}, target: /etc/haggle/tls, read_only: true}
      - {type: volume, source: {{service}}, target: /var/lib/haggle}
    {{ports}}
