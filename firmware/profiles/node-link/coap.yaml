# Offers each action of coap_client through the native API, and shows the latest outcome.
coap_client:
  ack_timeout: 1s

api:
  actions:
    - action: coap_get
      variables: { url: string, max_bytes: int }
      then:
        - coap_client.get:
            <<: &outcome
              capture_response: true
              response_timeout: 45s
              on_response:
                - lambda: id(show_coap_outcome).execute(request_name, response->status_code, payload, response->truncated);
              on_error:
                - lambda: id(show_coap_outcome).execute(request_name, 0, response->error, false);
            url: !lambda return url;
            max_response_buffer_size: !lambda return std::clamp<int32_t>(max_bytes, 0, ${largest_coap_reply});
    - action: coap_send
      variables: { method: string, url: string, body: string }
      then:
        - coap_client.send:
            <<: *outcome
            method: !lambda return method;
            url: !lambda return url;
            payload: !lambda return body;
    - action: coap_post_text
      variables: { url: string, body: string }
      then:
        - coap_client.post:
            <<: *outcome
            url: !lambda return url;
            json:
              text: !lambda return body;
    - action: coap_post_value
      variables: { url: string, value: float }
      then:
        - coap_client.post:
            <<: *outcome
            url: !lambda return url;
            json: |-
              root.set("value", value);
    - action: coap_observe
      variables: { name: string, url: string }
      then:
        - coap_client.get:
            <<: *outcome
            request_name: !lambda return name;
            url: !lambda return url;
            observe: true
            max_response_buffer_size: 8kB
    - action: coap_stop
      variables: { name: string }
      then:
        - coap_client.stop:
            request_name: !lambda return name;
            pause: true
    - action: coap_resume
      variables: { name: string }
      then:
        - coap_client.resume: !lambda return name;
    - action: coap_remove
      variables: { name: string }
      then:
        - coap_client.remove: !lambda return name;

sensor:
  - platform: template
    id: coap_status
    name: CoAP status
    accuracy_decimals: 0
    update_interval: never

text_sensor:
  - platform: template
    id: coap_reply
    name: CoAP reply
    update_interval: never

script:
  - id: show_coap_outcome
    parameters: { name: string, code: int, body: string, truncated: bool }
    then:
      # A state must be short, and valid UTF-8 whatever the server sent.
      - lambda: |-
          std::string shown = body.substr(0, 255);
          for (char &c : shown) c = c >= ' ' && c <= '~' ? c : '?';
          id(coap_reply).publish_state(shown);
          id(coap_status).publish_state(code);
