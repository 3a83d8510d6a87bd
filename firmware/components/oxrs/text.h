#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace esphome::oxrs {

/// Returns what precedes `separator` and leaves in `rest` what follows it. Without a separator it takes everything.
std::string_view take_until(std::string_view &rest, std::string_view separator);

/// Without the spaces and tabs at either end.
std::string_view trim(std::string_view text);

std::string lower_case(std::string_view text);

/// Decimal digits and nothing else.
std::optional<uint32_t> parse_unsigned(std::string_view text);

/// Stops at the padding, or at any other character outside the alphabet.
std::string decode_base64(std::string_view text);

}  // namespace esphome::oxrs
