esp32:
  framework:
    type: arduino

wled:

light:
  - id: !extend strip
    effects:
      - wled:
