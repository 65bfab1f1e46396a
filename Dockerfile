FROM golang:1.26.8 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o /sastop ./cmd/sastop

# Debian, so that an image built on this one can install a simulator.
FROM debian:13.1-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /sastop /usr/local/bin/sastop
RUN useradd --uid 10001 --create-home sastop
USER 10001
WORKDIR /home/sastop
ENTRYPOINT ["sastop"]
CMD ["worker"]
