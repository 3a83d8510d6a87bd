output:
  - platform: ledc
    id: led_output
    pin: ${led_pin}
    inverted: ${led_inverted}

light:
  - platform: esp32_rmt_led_strip
    id: strip
    pin: ${strip_pin}
    chipset: ${strip_chipset}

# A port of its own, because the log and Improv use the USB port.
uart:
  - id: adalight_port
    rx_pin: ${adalight_rx_pin}
    tx_pin: ${adalight_tx_pin}
    baud_rate: ${adalight_baud_rate}
    rx_buffer_size: 1024
