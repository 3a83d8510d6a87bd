substitutions:
  largest_coap_reply: 131072

mock_board:
  id: board

sensor:
  - platform: template
    name: Voltage
    unit_of_measurement: V
    accuracy_decimals: 2
    lambda: return 3.3f * id(board).read_pin("analog", 0);
    update_interval: 250ms

script:
  - id: !extend show_coap_outcome
    then:
      - lambda: |-
          id(board).record("coap", oxrs::Json::object().set("name", name).set("status", code)
                                       .set("body", body).set("truncated", truncated));

esphome:
  on_boot:
    # The board knows an input once it has been read, and the first reading may be a while off.
    - lambda: id(board).read_pin("analog", 0);
