.profile:
  description: Shares sensor values with other nodes over HTTP and talks to CoAP servers, with nothing in between
  chips: [esp32, esp32-c3, esp32-s3, host]

.options:
  analog_pin: GPIO of the voltage that this node measures and shares

substitutions:
  profile: node-link
  analog_pin: ${ 34 if chip == 'esp32' else 4 }

packages:
  coap: !include node-link/coap.yaml
  hardware: !include node-link/${platform}.yaml
  base: !include packages/base.yaml

node_link:
  links:
    - name: Link 1
    - name: Link 2
    - name: Link 3
    - name: Link 4
