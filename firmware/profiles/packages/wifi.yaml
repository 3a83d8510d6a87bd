# No credentials are compiled in: they come through Improv over USB, or through the fallback access point.
wifi:
  # A restart would drop every output, and mends nothing when the router is off.
  reboot_timeout: 0s
  ap:

captive_portal:

improv_serial:
  # Without a URL, Improv does not tell the address that the board was given.
  next_url: http://{{ip_address}}
