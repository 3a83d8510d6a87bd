# What the two lights are on every platform. The hardware package has declared the output and the strip.
e131:
adalight:

light:
  - platform: monochromatic
    id: led
    name: ${led_name}
    output: led_output
    gamma_correct: ${led_gamma}
    restore_mode: ${restore_mode}
    default_transition_length: ${transition}
    effects:
      - pulse:
      - random:
      - strobe:
      - flicker:

  - id: !extend strip
    name: ${strip_name}
    num_leds: ${strip_leds}
    channel_colors: ${strip_channels}
    gamma_correct: ${strip_gamma}
    color_correct: ${ color_correction.replace(' ', '').split(',') }
    restore_mode: ${restore_mode}
    default_transition_length: ${transition}
    effects:
      - pulse:
      - random:
      - strobe:
      - flicker:
      - addressable_rainbow:
      - addressable_color_wipe:
      - addressable_scan:
      - addressable_twinkle:
      - addressable_random_twinkle:
      - addressable_fireworks:
      - addressable_flicker:
      - e131:
          universe: ${e131_universe}
          channels: ${e131_channels}
      - adalight:
          uart_id: adalight_port
