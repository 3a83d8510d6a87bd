# There is no control for running one fan alone: a slip of the finger on a dashboard could draw flue gas indoors.
select:
  - platform: comfoair
    name: Level
    metric: fan_speed
    options:
      "0": ventilation_level_0
      "1": ventilation_level_1
      "2": ventilation_level_2
      "3": ventilation_level_3
  - platform: comfoair
    name: Bypass mode
    metric: bypass_activation_mode
    options:
      auto: bypass_auto
      activated: bypass_activate_1h
      deactivated: bypass_deactivate_1h
  - platform: comfoair
    name: Temperature profile
    metric: temp_profile
    options:
      auto: temp_profile_normal
      cold: temp_profile_cool
      warm: temp_profile_warm

switch:
  - platform: template
    name: Away
    restore_mode: DISABLED
    lambda: return id(operating_mode).state == "away";
    turn_on_action:
      lambda: id(unit).submit("away", "on");
    turn_off_action:
      lambda: id(unit).submit("away", "off");

button:
  - platform: template
    name: Auto mode
    on_press:
      lambda: id(unit).submit("auto");
  - platform: template
    name: Manual mode
    on_press:
      lambda: id(unit).submit("manual");
  - platform: template
    name: Boost 10 min
    on_press:
      lambda: id(unit).submit("boost_10_min");
  - platform: template
    name: Boost 20 min
    on_press:
      lambda: id(unit).submit("boost_20_min");
  - platform: template
    name: Boost 30 min
    on_press:
      lambda: id(unit).submit("boost_30_min");
  - platform: template
    name: Boost 60 min
    on_press:
      lambda: id(unit).submit("boost_60_min");
  - platform: template
    name: End boost
    on_press:
      lambda: id(unit).submit("boost_end");
  - platform: template
    name: Run both fans
    on_press:
      lambda: id(unit).submit("ventilation_balance");
