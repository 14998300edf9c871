  {{service}}:
    <<: *daemon
    depends_on: [coordinator]
    command: [{{command}}]
    environment:
      {{name}}
      {{model_setting}}: {{model_target}}
      HAGGLE_COORDINATOR: coordinator:7400
      HAGGLE_LISTEN: 0.0.0.0:7401
      HAGGLE_ADVERTISE: {{service}}:7401
      HAGGLE_TLS_DIR: /etc/haggle/tls
      HAGGLE_LEAST_MEMBERS: "{{least_members}}"
      HAGGLE_METHODS: {{methods}}
      HAGGLE_REVEAL: {{reveal}}
    volumes:
      - {type: bind, source: {{model_source}}, target: {{model_target}}, read_only: true, bind: *bind}
      - {type: bind, source: {{tls_source}}, target: /etc/haggle/tls, read_only: true, bind: *bind}
      - {type: volume, source: {{service}}, target: /var/lib/haggle}
    {{ports}}
