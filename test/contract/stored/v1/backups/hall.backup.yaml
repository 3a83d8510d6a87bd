# An espctl backup. See `espctl fleet restore`.
version: 1
devices:
  hall:
    kind: espctl
    address: "127.0.0.1:8080"
    mac: "02:00:00:00:00:01"
    tags: [alarms, "Küche"]
    broker:
      url: "mqtt://home@127.0.0.1:1883"
      password: {fromEnv: ESPCTL_BROKER_PASSWORD}
      insecure: false
    clientId: hall
    topicPrefix: home
    topicSuffix: ""
    credentials:
      password: {fromEnv: ESPCTL_SECRET_HALL_PASSWORD}
    firmware:
      version: "0.1.0"
    settings:
      inputs:
        - index: 3
          invert: true
          type: switch
      outputs:
        - index: 2
          timerSeconds: 30
          type: timer
    preferences:
      smokeWiring:
        test: 2
