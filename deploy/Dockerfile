# Built by build-image.sh, whose context is the image's files.
FROM scratch
COPY root /
ENV TMPDIR=/data LD_LIBRARY_PATH=/lib
USER 65532:65532
WORKDIR /data
EXPOSE 7070
ENTRYPOINT ["/inforce"]
