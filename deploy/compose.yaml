# Three replicas behind nginx, at http://localhost:8080/ecoepi/
services:
  ecoepi:
    build: ..
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    environment:
      ECOEPI_URL_PREFIX: /ecoepi
      ECOEPI_WORKERS: "2"
    deploy:
      replicas: 3

  proxy:
    image: nginx:1.27-alpine
    restart: unless-stopped
    depends_on:
      ecoepi:
        condition: service_healthy
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
