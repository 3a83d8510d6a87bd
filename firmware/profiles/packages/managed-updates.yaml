# The device checks the manifest every six hours, and installs only when it is told to.
http_request:

ota:
  - platform: http_request

update:
  - platform: http_request
    name: Firmware
    source: ${manifest_url}
