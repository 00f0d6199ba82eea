# The name by which workers find the coordinator of the Job or of the CronJob. Run one at a time.
apiVersion: v1
kind: Service
metadata:
  name: inforce-coordinator
spec:
  selector: {app.kubernetes.io/name: inforce, app.kubernetes.io/component: coordinator}
  ports:
    - {name: grpc, port: 7070, targetPort: grpc}
