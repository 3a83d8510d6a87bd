i2c:
  - id: board_bus
    sda: ${sda_pin}
    scl: ${scl_pin}
    frequency: 100kHz
    scan: false
