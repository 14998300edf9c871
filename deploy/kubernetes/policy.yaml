# The daemons reach each other and the name service, and nothing else reaches them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: haggle
  labels:
    app.kubernetes.io/part-of: haggle
    haggle/objects: current
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/part-of: haggle
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/part-of: haggle
      ports: [{port: 7400}, {port: 7401}]
  egress:
    - to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/part-of: haggle
      ports: [{port: 7400}, {port: 7401}]
    - to:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: kube-system
          podSelector:
            matchLabels:
              k8s-app: kube-dns
      ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
