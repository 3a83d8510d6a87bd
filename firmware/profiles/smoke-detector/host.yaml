i2c: []

mock_sd16:
  id: board_bus
