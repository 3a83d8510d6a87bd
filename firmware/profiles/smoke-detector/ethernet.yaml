# The W5500 of a Rack32. The address comes from DHCP.
ethernet:
  type: W5500
  clk_pin: 18
  miso_pin: 19
  mosi_pin: 23
  cs_pin: 26
  reset_pin: 13
