# A run every night at the last date in the curve's file, into a folder for that date under /data/nightly.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: inforce-nightly
spec:
  schedule: "0 1 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 6
      activeDeadlineSeconds: 43200
      # Exit 2 is a mistake in the input, which no retry mends. Any other failure resumes from the journal.
      podFailurePolicy:
        rules:
          - {action: Ignore, onPodConditions: [{type: DisruptionTarget, status: "True"}]}
          - {action: FailJob, onExitCodes: {operator: In, values: [2]}}
      template:
        metadata:
          labels: {app.kubernetes.io/name: inforce, app.kubernetes.io/component: coordinator}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          securityContext: {runAsNonRoot: true, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
          containers:
            - name: coordinator
              image: inforce:0.2.0
              args: [run, valuation.toml, --date, latest, --out, "nightly/night={date}", --listen, "0.0.0.0:7070", --log-format, json]
              env:
                - {name: INFORCE_SECRET, valueFrom: {secretKeyRef: {name: inforce, key: secret}}}
              ports:
                - {name: grpc, containerPort: 7070}
              # The port is closed while inputs load and while results are written, so there is no liveness probe.
              startupProbe: {tcpSocket: {port: grpc}, periodSeconds: 2, failureThreshold: 1800}
              readinessProbe:
                exec: {command: [/inforce, status, --connect, "https://127.0.0.1:7070"]}
                timeoutSeconds: 10
              resources:
                requests: {cpu: "2", memory: 4Gi}
              securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - {name: data, persistentVolumeClaim: {claimName: inforce}}
