.kinds:
  - &temperature
    platform: comfoair
    unit_of_measurement: °C
    device_class: temperature
    state_class: measurement
    accuracy_decimals: 1
  - &humidity
    platform: comfoair
    unit_of_measurement: '%'
    device_class: humidity
    state_class: measurement
    accuracy_decimals: 0
  - &percent
    platform: comfoair
    unit_of_measurement: '%'
    state_class: measurement
    accuracy_decimals: 0
  - &flow
    platform: comfoair
    unit_of_measurement: m³/h
    device_class: volume_flow_rate
    state_class: measurement
    accuracy_decimals: 0
  - &speed
    platform: comfoair
    unit_of_measurement: rpm
    state_class: measurement
    accuracy_decimals: 0
  - &power
    platform: comfoair
    unit_of_measurement: W
    device_class: power
    state_class: measurement
    accuracy_decimals: 0
  - &energy
    platform: comfoair
    unit_of_measurement: kWh
    device_class: energy
    state_class: total_increasing
    accuracy_decimals: 0
  - &seconds
    platform: comfoair
    unit_of_measurement: s
    device_class: duration
    accuracy_decimals: 0
  - &days
    platform: comfoair
    unit_of_measurement: d
    device_class: duration
    accuracy_decimals: 0

sensor:
  - {<<: *temperature, metric: outdoor_air_temp, name: Outdoor air temperature}
  - {<<: *temperature, metric: post_heater_temp_before, name: Supply air temperature}
  - {<<: *temperature, metric: extract_air_temp, name: Extract air temperature}
  - {<<: *temperature, metric: exhaust_air_temp, name: Exhaust air temperature}
  - {<<: *temperature, metric: target_temp, name: Target temperature}
  - {<<: *temperature, metric: rmot, name: Mean outdoor temperature}
  - {<<: *temperature, metric: pre_heater_temp_before, name: Temperature before preheater}
  - {<<: *temperature, metric: pre_heater_temp_after, name: Temperature after preheater}
  - {<<: *temperature, metric: post_heater_temp_after, name: Temperature after postheater}
  - {<<: *humidity, metric: outdoor_air_humidity, name: Outdoor air humidity}
  - {<<: *humidity, metric: supply_air_humidity, name: Supply air humidity}
  - {<<: *humidity, metric: extract_air_humidity, name: Extract air humidity}
  - {<<: *humidity, metric: exhaust_air_humidity, name: Exhaust air humidity}
  - {<<: *humidity, metric: pre_heater_humidity_after, name: Humidity after preheater}
  - {<<: *percent, metric: supply_fan_duty, name: Supply fan duty}
  - {<<: *percent, metric: exhaust_fan_duty, name: Exhaust fan duty}
  - {<<: *percent, metric: bypass_state, name: Bypass open}
  - {<<: *flow, metric: supply_fan_flow, name: Supply fan flow}
  - {<<: *flow, metric: exhaust_fan_flow, name: Exhaust fan flow}
  - {<<: *speed, metric: supply_fan_speed, name: Supply fan speed}
  - {<<: *speed, metric: exhaust_fan_speed, name: Exhaust fan speed}
  - {<<: *power, metric: power_consumption_current, name: Fan power}
  - {<<: *power, metric: pre_heater_power_current, name: Preheater power}
  - {<<: *power, metric: ah_actual, name: Avoided heating}
  - {<<: *power, metric: ac_actual, name: Avoided cooling}
  - {<<: *energy, metric: power_consumption_ytd, name: Fan energy this year}
  - {<<: *energy, metric: power_consumption_since_start, name: Fan energy in total}
  - {<<: *energy, metric: pre_heater_power_ytd, name: Preheater energy this year}
  - {<<: *energy, metric: pre_heater_power_since_start, name: Preheater energy in total}
  - {<<: *energy, metric: ah_ytd, name: Avoided heating this year}
  - {<<: *energy, metric: ah_total, name: Avoided heating in total}
  - {<<: *energy, metric: ac_ytd, name: Avoided cooling this year}
  - {<<: *energy, metric: ac_total, name: Avoided cooling in total}
  - {<<: *seconds, metric: next_fan_change, name: Next level change}
  - {<<: *seconds, metric: next_bypass_change, name: Next bypass change}
  - {<<: *days, metric: remaining_days_filter_replacement, name: Filter change in}

binary_sensor:
  - {platform: comfoair, metric: away_indicator, name: Away level}
  - {platform: comfoair, metric: supply_only, name: Supply fan only}
  - {platform: comfoair, metric: extract_only, name: Extract fan only}
  - {platform: comfoair, metric: heating_season, name: Heating season}
  - {platform: comfoair, metric: cooling_season, name: Cooling season}

text_sensor:
  - {platform: comfoair, metric: operating_mode, name: Mode, id: operating_mode}
