# Stock ESPHome as a process, with every colour mode and every entity domain. test/support/stock-esphome.ts runs it.
esphome:
  name: stock
  friendly_name: Stock Node
  project:
    name: acme.stock
    version: 7.7.7
  devices:
    - { id: upstairs, name: Upstairs }
    - { id: downstairs, name: Downstairs }
  build_flags: [-O1]
  includes: [<csignal>]
  on_boot:
    priority: 2000
    then:
      - lambda: |-
          setvbuf(stdout, nullptr, _IOLBF, 0);
          signal(SIGPIPE, SIG_IGN);
          id(native_api).set_port(atoi(getenv("API_PORT")));
          id(native_ota).set_port(atoi(getenv("OTA_PORT")));
          id(native_ota).set_auth_password(getenv("OTA_PASSWORD"));
          id(serial).set_name(getenv("SERIAL_PORT"));

host:
  mac_address: "06:35:69:AB:F6:01"

external_components:
  - source: components

logger:
  level: DEBUG

api:
  id: native_api
  reboot_timeout: 0s
  actions:
    - action: announce
      variables: { message: string, times: int, level: float, loud: bool, zones: "int[]", names: "string[]" }
      then:
        - text_sensor.template.publish:
            id: last_action
            state: !lambda |-
              char line[200];
              snprintf(line, sizeof(line), "%s %d %.1f %d %d %s", std::string(message).c_str(), (int) times, level, loud,
                       (int) zones[zones.size() - 1], std::string(names[names.size() - 1]).c_str());
              return std::string(line);
    - action: check_pin
      supports_response: status
      variables: { pin: int }
      then:
        - api.respond:
            success: !lambda return pin == 1234;
            error_message: Wrong PIN

ota:
  - platform: esphome
    id: native_ota
    password: ""

uart:
  id: serial
  port: /dev/null
  baud_rate: 115200

adalight:

output:
  - id: lamp_level
    platform: template
    type: float
    write_action:
      - logger.log: { tag: level, level: INFO, format: "%u %.3f", args: [millis(), state] }
  - { id: sink, platform: template, type: float, write_action: [lambda: ""] }
  - { id: contact, platform: template, type: binary, write_action: [lambda: ""] }

.whites: &whites { cold_white_color_temperature: 6500 K, warm_white_color_temperature: 2700 K }
.rgb: &rgb { red: sink, green: sink, blue: sink }

light:
  - { name: Lamp, platform: monochromatic, output: lamp_level, gamma_correct: 1, effects: [pulse, strobe] }
  - { name: Relay Light, platform: binary, output: contact }
  - { name: Tunable, platform: color_temperature, color_temperature: sink, brightness: sink, <<: *whites }
  - { name: Cold Warm, platform: cwww, cold_white: sink, warm_white: sink, <<: *whites }
  - { name: RGB, platform: rgb, <<: *rgb }
  - { name: RGBW, platform: rgbw, white: sink, <<: *rgb }
  - { name: RGB or White, platform: rgbw, white: sink, color_interlock: true, <<: *rgb }
  - { name: RGBCT, platform: rgbct, color_temperature: sink, white_brightness: sink, <<: [*rgb, *whites] }
  - { name: RGBWW, platform: rgbww, cold_white: sink, warm_white: sink, <<: [*rgb, *whites] }
  - { name: Strip, platform: in_memory, gamma_correct: 1, effects: [adalight, addressable_rainbow] }

sensor:
  - { name: Température, platform: template, unit_of_measurement: °C, accuracy_decimals: 1, lambda: return 21.53; }
  - { name: Not Yet, platform: template, update_interval: never }
  - name: WiFi Signal
    platform: template
    device_class: signal_strength
    unit_of_measurement: dBm
    accuracy_decimals: 0
    lambda: return -61;
  - { name: Uptime, platform: uptime }

binary_sensor:
  - { name: Zone 1, platform: template, device_class: moisture, lambda: return id(pump).state; }

text_sensor:
  - { name: Last Action, id: last_action, platform: template, update_interval: never }

switch:
  - { name: Pump, id: pump, platform: template, optimistic: true }
  - { name: Stuck, platform: template, lambda: return false;, turn_on_action: [lambda: ""] }
  - { name: Heater, device_id: upstairs, platform: template, optimistic: true }
  - { name: Heater, device_id: downstairs, platform: template, optimistic: true }
  - { name: Child Lock, platform: template, optimistic: true, entity_category: config }
  - { name: Reboot, platform: restart }

button:
  - { name: Restart, platform: restart }
  - { name: Ring, platform: template, on_press: [event.trigger: { id: doorbell, event_type: pressed }] }

event:
  - { name: Doorbell, id: doorbell, platform: template, event_types: [pressed, held] }

.setting: &setting { platform: template, optimistic: true, entity_category: config }

number:
  - { name: Offset %, min_value: -10, max_value: 10, step: 0.5, initial_value: 0, <<: *setting }

select:
  - { name: Security+ protocol, options: [auto, Security+ 1.0, Security+ 2.0], <<: *setting }

text:
  - { name: Greeting, mode: text, max_length: 20, initial_value: hello, <<: *setting }
  - { name: Passphrase, mode: password, initial_value: open-sesame, <<: *setting }

cover:
  - name: Blind
    id: blind
    platform: template
    optimistic: true
    has_position: true
    stop_action: [lambda: ""]
    tilt_action: [cover.template.publish: { id: blind, tilt: !lambda return tilt; }]
  - name: Garage
    platform: time_based
    open_action: [lambda: ""]
    close_action: [lambda: ""]
    stop_action: [lambda: ""]
    open_duration: 10min
    close_duration: 10min

valve:
  - { name: Water, platform: template, optimistic: true, has_position: true }

fan:
  - { name: Ceiling, platform: template, speed_count: 3, has_oscillating: true, has_direction: true, preset_modes: [Breeze] }

lock:
  - { name: Front Door, open_action: [lambda: ""], <<: *setting }

climate:
  - name: Thermostat
    platform: template
    supported_modes: ["OFF", HEAT, COOL]
    supported_fan_modes: [AUTO, LOW]
    custom_fan_modes: [Turbo]
    supported_swing_modes: ["OFF", VERTICAL]
    supported_presets: [HOME, ECO]

water_heater:
  - { name: Boiler, platform: template, supported_modes: ["OFF", ECO, GAS] }

alarm_control_panel:
  - { name: Alarm, platform: template, codes: ["4711"], arming_home_time: 0s, arming_away_time: 10min }

datetime:
  - { name: Holiday, type: date, initial_value: "2026-01-01", <<: *setting }
  - { name: Wake Up, type: time, initial_value: "07:00:00", <<: *setting }
  - { name: Next Service, type: datetime, initial_value: "2026-01-01 07:00:00", <<: *setting }

update:
  - { name: Firmware, platform: in_memory }
