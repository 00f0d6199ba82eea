# The program refuses this placeholder. Make the real secret without writing it to a file:
#   openssl rand -hex 32 | kubectl create secret generic inforce --from-file=secret=/dev/stdin
apiVersion: v1
kind: Secret
metadata:
  name: inforce
stringData:
  secret: replace-me
