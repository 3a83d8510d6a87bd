.profile:
  description: A PWM LED and an addressable strip, with patterns, effects, E1.31 and Adalight
  chips: [esp32, esp32-c3, esp32-s3, host]
  variants:
    - {chip: esp32, wled: "true", power_supply_pin: "25", strip_channels: GRBW, restore_mode: RESTORE_DEFAULT_OFF}

.options:
  led_name: The LED's name in commands and in muwerk's topics
  led_pin: GPIO of the LED
  led_inverted: true for an LED that lights when its pin is low
  led_gamma: Gamma of the LED; at 1.0 a level is the duty cycle, as in muwerk
  strip_name: The strip's name in commands and in muwerk's topics
  strip_pin: GPIO of the strip's data line
  strip_leds: Number of pixels
  strip_chipset: WS2811, WS2812, SK6812, APA106 or SM16703
  strip_channels: Order of the colours, such as GRB, or GRBW with a white channel
  strip_gamma: Gamma of the strip
  color_correction: The most that each channel may give, as red,green,blue[,white], such as 100%,80%,60%
  restore_mode: The state after a restart, such as ALWAYS_OFF, ALWAYS_ON or RESTORE_DEFAULT_OFF
  transition: The fade of a command that names none
  power_supply_pin: GPIO that switches the strip's power supply on while a pixel is lit
  e131_universe: First E1.31 universe
  e131_channels: MONO, RGB or RGBW
  adalight_rx_pin: GPIO on which Adalight frames arrive
  adalight_tx_pin: GPIO on which Adalight answers
  adalight_baud_rate: Speed of the Adalight port
  wled: true adds the WLED effect, and builds on Arduino, which it needs (not on the host)

substitutions:
  profile: light
  led_name: led
  led_pin: 4
  led_inverted: false
  led_gamma: 1.0
  strip_name: strip
  strip_pin: ${ 13 if chip == 'esp32' else 5 }
  strip_leds: 60
  strip_chipset: WS2812
  strip_channels: GRB
  strip_gamma: 2.8
  color_correction: ${ '100%,100%,100%,100%' if 'W' in strip_channels | upper else '100%,100%,100%' }
  restore_mode: ALWAYS_OFF
  transition: 0s
  power_supply_pin: ""
  e131_universe: 1
  e131_channels: RGB
  adalight_rx_pin: ${ 26 if chip == 'esp32' else 6 }
  adalight_tx_pin: ${ 27 if chip == 'esp32' else 7 }
  adalight_baud_rate: 115200
  wled: false

packages:
  hardware: !include light/${platform}.yaml
  lights: !include light/lights.yaml
  power_supply: !include ${ 'packages/nothing.yaml' if power_supply_pin == '' else 'light/power-supply.yaml' }
  base: !include packages/base.yaml
  # After the base, because it replaces the base's framework.
  wled: !include ${ 'light/wled.yaml' if wled | string | lower == 'true' else 'packages/nothing.yaml' }

pattern_light:
  lights:
    - light_id: led
      name: ${led_name}
      mode:
        name: ${led_name} mode
    - light_id: strip
      name: ${strip_name}
      mode:
        name: ${strip_name} mode
