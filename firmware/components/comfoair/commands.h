#pragma once

#include <optional>
#include <string_view>

#include "frame.h"
#include "metrics.h"

namespace esphome::comfoair {

struct Step {
  Bytes message;
  /// How long the unit needs after the step before.
  uint32_t delay_ms{0};
};

/// What one command takes.
struct Plan {
  std::vector<Step> steps;
  /// The PDOs that show its effect.
  std::vector<uint16_t> read_back;
};

/// The plan for a command key and its payload, given the unit's mode; none if either is not valid.
///
/// Every message that the bridge can send is made in this module, and none holds bytes that a caller chose:
/// some messages put the unit into its factory mode.
std::optional<Plan> plan_command(std::string_view key, std::string_view payload, std::optional<Mode> mode);

/// Asks for the active errors.
Plan plan_error_query();

/// The error numbers in the answer to that query, which has one bit for each.
std::vector<uint8_t> decode_errors(const Bytes &answer);

}  // namespace esphome::comfoair
