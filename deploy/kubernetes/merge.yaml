# Writes the results from what shards.yaml left on the volume.
apiVersion: batch/v1
kind: Job
metadata:
  name: inforce-merge
spec:
  backoffLimit: 6
  # Exit 2 is a mistake in the input, which no retry mends. Any other failure resumes from the journal.
  podFailurePolicy:
    rules:
      - {action: Ignore, onPodConditions: [{type: DisruptionTarget, status: "True"}]}
      - {action: FailJob, onExitCodes: {operator: In, values: [2]}}
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: merge
          image: inforce:0.2.0
          args: [merge, valuation.toml, --out, results, --log-format, json]
          resources:
            requests: {cpu: "2", memory: 4Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - {name: data, persistentVolumeClaim: {claimName: inforce}}
