# Workers serve whichever run is under way, and wait between runs. Scale them at any time:
#   kubectl scale deployment inforce-worker --replicas 100
apiVersion: apps/v1
kind: Deployment
metadata:
  name: inforce-worker
spec:
  replicas: 10
  selector:
    matchLabels: {app.kubernetes.io/name: inforce, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: inforce, app.kubernetes.io/component: worker}
    spec:
      terminationGracePeriodSeconds: 10
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: worker
          image: inforce:0.2.0
          args: [worker, --connect, "https://inforce-coordinator:7070", --threads, "4", --give-up-after, "604800", --log-format, json]
          env:
            - {name: INFORCE_SECRET, valueFrom: {secretKeyRef: {name: inforce, key: secret}}}
          resources:
            requests: {cpu: "4", memory: 2Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
