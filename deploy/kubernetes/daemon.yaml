apiVersion: v1
kind: Service
metadata:
  name: {{service}}
  labels:
    app.kubernetes.io/part-of: haggle
    haggle/objects: current
spec:
  selector:
    app.kubernetes.io/part-of: haggle
    app.kubernetes.io/instance: {{service}}
  # A daemon answers as soon as it listens, so its neighbours need not wait for a probe.
  publishNotReadyAddresses: true
  ports:
    - {name: grpc, port: {{port}} }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{service}}
  labels:
    app.kubernetes.io/part-of: haggle
    haggle/objects: current
spec:
  serviceName: {{service}}
  replicas: 1
  # Under the default, a pod that is not ready is never replaced, not even by a corrected one.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/part-of: haggle
      app.kubernetes.io/instance: {{service}}
  template:
    metadata:
      labels:
        app.kubernetes.io/part-of: haggle
        app.kubernetes.io/instance: {{service}}
        app.kubernetes.io/component: {{command}}
      annotations:
        # A host reads its list of agents when it starts, so a new list must replace the pod.
        haggle/agents: "{{agents}}"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: haggle
          image: {{image}}
          imagePullPolicy: {{pull}}
          args: [{{command}}]
          env:
            # IPv6 and IPv4 alike.
            - {name: HAGGLE_LISTEN, value: "[::]:{{port}}"}
            - {name: HAGGLE_METRICS, value: "[::]:9400"}
            # This allows the metrics port, which has no TLS. The other port keeps it.
            - {name: HAGGLE_INSECURE, value: "true"}
            - {name: HAGGLE_TLS_DIR, value: /etc/haggle/tls}
            # Below the volume's root, which belongs to another user.
            - {name: HAGGLE_DATA_DIR, value: /var/lib/haggle/data}
{{settings}}
          ports:
            - {name: grpc, containerPort: {{port}} }
            - {name: metrics, containerPort: 9400}
          # The kubelet's own gRPC probe has no client certificate.
          startupProbe:
            exec: {command: [haggle, health, "127.0.0.1:{{port}}"]}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 60
          readinessProbe:
            exec: {command: [haggle, health, "127.0.0.1:{{port}}"]}
            periodSeconds: 15
            timeoutSeconds: 10
          livenessProbe:
            exec: {command: [haggle, health, "127.0.0.1:{{port}}"]}
            periodSeconds: 30
            timeoutSeconds: 10
          resources:
            requests: {cpu: {{cpu}}, memory: {{memory}} }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/haggle/tls, readOnly: true}
            - {name: input, mountPath: /etc/haggle/input, readOnly: true}
            - {name: data, mountPath: /var/lib/haggle}
      volumes:
        - name: tls
          # 288 is the mode 0440.
          secret: {secretName: {{service}}.tls, defaultMode: 288}
        - name: input
          {{input}}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
