wifi:
  # A dozing radio hears nothing.
  power_save_mode: none

output:
  - platform: gpio
    id: led
    pin: ${led_pin}
    inverted: ${led_inverted}
  - platform: gpio
    id: buzzer
    pin: ${buzzer_pin}

binary_sensor:
  - platform: gpio
    id: switch_button
    name: Button
    pin:
      number: ${button_pin}
      mode: INPUT_PULLUP
      inverted: true
    filters:
      - delayed_on_off: 20ms
