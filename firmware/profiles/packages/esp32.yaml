# Everything in the base that the host cannot build.
substitutions:
  # A profile for a wired board sets this to its own package.
  network_package: wifi.yaml

packages:
  network: !include ${network_package}
  updates: !include ${ 'managed-updates.yaml' if manifest_url else 'nothing.yaml' }

esp32:
  variant: ${ chip | replace('-', '') }
  framework:
    type: esp-idf
    advanced:
      # A request that prints deep JSON may come close to the default of 8 kB.
      loop_task_stack_size: 12288

logger:
  # Improv uses the same port. The classic ESP32 has no USB of its own. ESPHome rejects any other value of `console`.
  hardware_uart: "${ {'uart': 'UART0', 'usb': 'UART0' if chip == 'esp32' else 'USB_SERIAL_JTAG'}.get(console, console) }"

mdns:

time:
  - platform: sntp
    id: wall_clock
