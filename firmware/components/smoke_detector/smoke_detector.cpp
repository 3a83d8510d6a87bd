#include "smoke_detector.h"

#include "esphome/core/log.h"

namespace esphome::smoke_detector {

static const char *const TAG = "smoke_detector";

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
