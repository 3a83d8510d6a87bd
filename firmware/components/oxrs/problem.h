#pragma once

#include <optional>
#include <string>

namespace esphome::oxrs {

/// Why something is refused, in words for the user. Empty (`return {};`) means that all is well.
using Problem = std::optional<std::string>;

}  // namespace esphome::oxrs
