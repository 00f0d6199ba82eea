# Values $BOOK/valuation.toml into $BOOK/results. compose.sh runs it, and exits with the coordinator's code.
# Only the coordinator sees the book's folder.

x-inforce: &inforce
  image: ${INFORCE_IMAGE:-inforce}
  environment:
    INFORCE_SECRET: ${INFORCE_SECRET:?set it to the output of openssl rand -hex 32}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  coordinator:
    <<: *inforce
    command: run valuation.toml --out results --listen 0.0.0.0:7070 --worker-timeout ${WORKER_TIMEOUT:-20}
    user: ${INFORCE_USER:-65532:65532}
    volumes:
      - ${BOOK:?set it to the absolute path of the folder with valuation.toml}:/data
    healthcheck:
      test: [CMD, /inforce, status, results]
      interval: 30s
      start_period: 10m

  worker:
    <<: *inforce
    command: worker --connect https://coordinator:7070 --threads ${WORKER_THREADS:-1}

networks:
  default:
    internal: true
