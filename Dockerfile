FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.release=$VERSION" -o /sagarun ./cmd/sagarun \
    && mkdir -p /empty/data /empty/tmp && chmod 1777 /empty/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /empty/ /
COPY --from=build /sagarun /usr/bin/sagarun
USER 65532:65532
WORKDIR /data
VOLUME /data
# Listening beyond loopback needs SAGARUN_TOKEN. Mount your sagas at /sagas.
ENV SAGARUN_SPECS=/sagas SAGARUN_LISTEN=:7242
EXPOSE 7242
ENTRYPOINT ["/usr/bin/sagarun"]
CMD ["serve"]
