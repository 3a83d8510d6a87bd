#pragma once

#include <optional>
#include <string>

namespace esphome::oxrs {

/// Why something is refused, in words for the user. Empty (`return {};`) means that all is well.
using Problem = std::optional<std::string>;

constexpr const char *OUT_OF_MEMORY = "the device is out of memory";

}  // namespace esphome::oxrs
