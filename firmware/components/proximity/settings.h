#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "../oxrs/json.h"
#include "../oxrs/problem.h"
#include "mac.h"

namespace esphome::proximity {

inline bool matches_any(const std::vector<MacPattern> &patterns, Mac mac) {
  return std::ranges::any_of(patterns, [mac](const MacPattern &pattern) { return pattern.matches(mac); });
}

/// Everything that can be set at run time, with its default.
struct Settings {
  int threshold{-40};
  uint32_t timeout_ms{60000};
  uint32_t report_interval_ms{200};

  std::vector<MacPattern> include;
  std::vector<MacPattern> exclude;
  bool inclusive{true};  ///< Whether an empty `include` means every device or none.

  bool resolve_ip{false};
  bool closeby{true};

  Mac track{0};
  bool blink{true};
  bool beep{false};

  std::vector<MacPattern> switches{{0xD8F15B, true}};
  uint16_t switch_port{8081};

  /// Whether the filters let a device in. The tracked device always passes.
  bool admits(Mac mac) const {
    if (mac == track) return true;
    return !matches_any(exclude, mac) && (include.empty() ? inclusive : matches_any(include, mac));
  }
};

/// The `proximity` key of the config schema.
extern const char *const SETTINGS_SCHEMA;

/// Fills `settings` from the value of that key, which has passed the schema.
oxrs::Problem read_settings(oxrs::JsonView config, Settings &settings);

}  // namespace esphome::proximity
