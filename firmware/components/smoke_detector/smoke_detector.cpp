#include "smoke_detector.h"

#include "esphome/core/log.h"

namespace esphome::smoke_detector {

static const char *const TAG = "smoke_detector";

void SmokeDetector::setup() {
  ota::get_global_ota_callback()->add_global_state_listener(this);
  loop();
}

/// ESPHome's own updates stop the main loop until they are over, and with it every timer and pulse.
void SmokeDetector::on_ota_global_state(ota::OTAState state, float, uint8_t, ota::OTAComponent *) {
  if (state == ota::OTA_STARTED) on_shutdown();
}

void SmokeDetector::loop() {
  Sd16 &board = api_.board();
  board.poll(millis());

  if (board.all_chips_present()) {
    status_clear_warning();
  } else {
    status_set_warning(LOG_STR("an MCP23017 does not answer: check the cable to the SD16 board"));
  }

  for (const auto &[port, sensor] : sensors_) {
    const Input &input = board.input(port * CHANNELS_PER_PORT);
    if (const std::optional<bool> active = input.active(); active && input.has_state()) {
      sensor->publish_state(*active);
    } else if (sensor->has_state()) {
      sensor->invalidate_state();
    }
  }
}

void SmokeDetector::dump_config() {
  ESP_LOGCONFIG(TAG, "SD16 board: %s", api_.board().all_chips_present() ? "all chips found" : "a chip is missing");
}

}  // namespace esphome::smoke_detector
