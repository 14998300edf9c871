apiVersion: v1
kind: Secret
metadata:
  name: {{name}}
  labels:
    app.kubernetes.io/part-of: haggle
    haggle/objects: current
data:
{{data}}
