# A run with no coordinator, secret or service. When it is complete, create merge.yaml.
apiVersion: batch/v1
kind: Job
metadata:
  name: inforce-shards
spec:
  completionMode: Indexed
  completions: 20
  parallelism: 20
  backoffLimit: 40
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
        - name: shards
          image: inforce:0.2.0
          args: [run, valuation.toml, --out, results, --shard, "$(INDEX)/20", --threads, "4", --log-format, json]
          env:
            - {name: INDEX, valueFrom: {fieldRef: {fieldPath: "metadata.annotations['batch.kubernetes.io/job-completion-index']"}}}
          resources:
            requests: {cpu: "4", memory: 4Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - {name: data, persistentVolumeClaim: {claimName: inforce}}
