# The firmware as a process. `espctl firmware run` gives it ports, a MAC address and a state folder.
host:

esphome:
  build_flags:
    # The host sets no level, and some of ESPHome's templates link only when optimised.
    - -O1

mock_board:

time:
  - platform: host
    id: wall_clock
