#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>
#include <vector>

#include "mac.h"

namespace esphome::proximity {

struct Zone {
  std::string_view name;
  int threshold;
};

constexpr Zone ZONES[] = {{"intimate", -20}, {"personal", -40}, {"social", -60}, {"public", -80}};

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
    if (mac == this->track)
      return true;
    return !matches_any(this->exclude, mac) && (this->include.empty() ? this->inclusive : matches_any(this->include, mac));
  }
};

}  // namespace esphome::proximity
