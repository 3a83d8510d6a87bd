output:
  - platform: mock_board
    id: led_output
    pin: led
    inverted: ${led_inverted}

light:
  - platform: mock_strip
    id: strip

uart: []

mock_uart:
  id: adalight_port
