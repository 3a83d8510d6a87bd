.profile:
  description: Senses which devices on your WiFi network are near, and how strong their signal is
  chips: [esp32, esp32-c3, esp32-s3, host]

.options:
  led_pin: GPIO of the LED that blinks for the tracked device
  led_inverted: true for an LED that is wired to 3.3 V, as one on GPIO8 of a C3 must be
  buzzer_pin: GPIO of an active buzzer that beeps for it
  button_pin: GPIO of a button to ground that works the nearest Sonoff

substitutions:
  profile: proximity
  led_pin: ${ 8 if chip == 'esp32-c3' else 2 }
  led_inverted: false
  buzzer_pin: 4
  button_pin: ${ 9 if chip == 'esp32-c3' else 0 }

packages:
  hardware: !include proximity/${platform}.yaml
  base: !include packages/base.yaml

proximity:
  led: led
  buzzer: buzzer
  button: switch_button
  present_count:
    name: Devices near
