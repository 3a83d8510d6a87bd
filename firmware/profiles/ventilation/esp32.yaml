canbus:
  - platform: esp32_can
    tx_pin: ${can_tx_pin}
    rx_pin: ${can_rx_pin}
    bit_rate: 50kbps
    # ESPHome asks for a default id; the bridge gives each frame its own.
    can_id: 0
    use_extended_id: true
    # The driver's queue of 5 frames fills while the main loop serves a request.
    rx_queue_len: 64
