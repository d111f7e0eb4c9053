# The service has no authentication, so it listens on 127.0.0.1 alone, and a published port
# cannot reach that inside a container. It shares the host's network instead, which Docker
# Desktop offers only once host networking is turned on in its settings.
services:
  psne:
    build: .
    network_mode: host
    environment:
      PSNE_PORT: ${PSNE_PORT:-8000}
    volumes:
      - data:/data
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  data:
