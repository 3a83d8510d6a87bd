# What every profile shares. A profile lists this package last, so that the ones before it can use ${platform}.
substitutions:
  chip: esp32
  platform: ${ 'host' if chip == 'host' else 'esp32' }
  name: espctl-${profile}
  version: 0.1.0
  log_level: INFO
  console: usb
  manifest_url: ""

.options:
  name: Host name; the end of the MAC address is added
  version: The version that the firmware reports
  log_level: ERROR, WARN, INFO, DEBUG or VERBOSE
  console: Port for the log and Improv on a C3 or S3, usb (the chip's own) or uart (a USB-UART bridge)
  manifest_url: An ESP Web Tools manifest that the device checks for updates (not on the host)

packages:
  platform: !include ${platform}.yaml

external_components:
  - source: ../components

esphome:
  name: ${name}
  name_add_mac_suffix: true
  project:
    name: espctl.${profile}
    version: ${version}

logger:
  level: ${log_level}

api:
  reboot_timeout: 0s

ota:
  - platform: esphome
    id: native_ota
    # Empty until the device is given a password.
    password: ""

safe_mode:

oxrs:
  profile: ${profile}

hass_discovery:
