apiVersion: v1
kind: ConfigMap
metadata:
  name: network
  labels:
    app.kubernetes.io/part-of: haggle
    haggle/objects: current
{{section}}:
  network.toml: {{content}}
