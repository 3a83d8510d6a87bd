.profile:
  description: 16 wired smoke alarms or 32 relays on an SD16 board, with the topics of the OXRS firmware
  chips: [esp32, esp32-c3, esp32-s3, host]
  variants:
    - {chip: esp32, ethernet: "true"}

.options:
  sda_pin: GPIO of the I2C data line
  scl_pin: GPIO of the I2C clock line
  ethernet: true uses the W5500 of a Rack32 in place of WiFi (esp32 only)

substitutions:
  profile: smoke-detector
  sda_pin: ${ 21 if chip == 'esp32' else 4 }
  scl_pin: ${ 22 if chip == 'esp32' else 5 }
  ethernet: false
  network_package: ${ '../smoke-detector/ethernet.yaml' if ethernet | string | lower == 'true' else 'wifi.yaml' }

packages:
  hardware: !include smoke-detector/${platform}.yaml
  base: !include packages/base.yaml

smoke_detector:
  i2c_id: board_bus
  alarms:
    - {port: 1, name: Port 1}
    - {port: 2, name: Port 2}
    - {port: 3, name: Port 3}
    - {port: 4, name: Port 4}
    - {port: 5, name: Port 5}
    - {port: 6, name: Port 6}
    - {port: 7, name: Port 7}
    - {port: 8, name: Port 8}
    - {port: 9, name: Port 9}
    - {port: 10, name: Port 10}
    - {port: 11, name: Port 11}
    - {port: 12, name: Port 12}
    - {port: 13, name: Port 13}
    - {port: 14, name: Port 14}
    - {port: 15, name: Port 15}
    - {port: 16, name: Port 16}
