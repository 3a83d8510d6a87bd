output:
  - platform: mock_board
    id: led
    pin: led
  - platform: mock_board
    id: buzzer
    pin: buzzer

binary_sensor:
  - platform: mock_board
    id: switch_button
    name: Button
    pin: button
