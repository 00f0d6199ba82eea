# Holds valuation.toml with its inputs, and the results. Only the coordinator mounts it.
# For shards.yaml it must be ReadWriteMany, on a file system with locks.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: inforce
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 50Gi
