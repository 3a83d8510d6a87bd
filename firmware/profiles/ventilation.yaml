.profile:
  description: CAN bridge for a Zehnder ComfoAir Q ventilation unit
  chips: [esp32, esp32-c3, esp32-s3, host]

.options:
  can_tx_pin: GPIO that goes to the transceiver's TX (CTX) pin
  can_rx_pin: GPIO that goes to the transceiver's RX (CRX) pin

substitutions:
  profile: ventilation
  can_tx_pin: 4
  can_rx_pin: 5

packages:
  hardware: !include ventilation/${platform}.yaml
  sensors: !include ventilation/sensors.yaml
  controls: !include ventilation/controls.yaml
  base: !include packages/base.yaml

comfoair:
  id: unit
  bus_online:
    name: Unit online
  errors:
    name: Errors
