# Built by build-image.sh, whose context is a folder that holds only the static binary.
FROM scratch
COPY inforce /inforce
USER 65532:65532
WORKDIR /data
EXPOSE 7070
ENTRYPOINT ["/inforce"]
