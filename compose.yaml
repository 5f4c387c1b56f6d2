services:
  ucna-lab:
    build: .
    image: ucna-lab
    # Loopback only: there is no login. docs/deployment.md says how to open it to a class.
    ports:
      - "127.0.0.1:8050:8050"
    volumes:
      - cache:/cache
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

volumes:
  cache:
