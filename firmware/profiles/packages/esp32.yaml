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

mdns:

time:
  - platform: sntp
    id: wall_clock
