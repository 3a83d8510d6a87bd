canbus:
  - platform: mock_can
    can_id: 0
    use_extended_id: true
