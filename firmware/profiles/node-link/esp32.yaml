substitutions:
  # A reply is copied on its way through an automation, so this leaves room on the heap.
  largest_coap_reply: 16384

sensor:
  - platform: adc
    name: Voltage
    pin: ${analog_pin}
    attenuation: 12db
    update_interval: 5s
