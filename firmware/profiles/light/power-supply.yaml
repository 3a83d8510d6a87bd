power_supply:
  - id: strip_power
    pin: ${power_supply_pin}

light:
  - id: !extend strip
    power_supply: strip_power
