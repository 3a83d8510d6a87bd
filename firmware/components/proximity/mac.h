#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace esphome::proximity {

/// A MAC address in the low 48 bits, first byte highest. Zero is "none".
using Mac = uint64_t;

Mac read_mac(const uint8_t *bytes);

/// `AA:BB:CC:DD:EE:FF`, as the stock `closeby` messages spell it.
std::string format_mac(Mac mac);

/// Dotted decimal, from an address whose first byte is highest.
std::string format_ip(uint32_t ip);

/// False for broadcast, multicast and the all-zero address, which name no device.
constexpr bool is_individual(Mac mac) { return mac != 0 && (mac >> 40 & 1) == 0; }

/// One device, or every device of one maker (an OUI).
struct MacPattern {
  Mac value;
  bool is_oui;

  bool matches(Mac mac) const { return (is_oui ? mac >> 24 : mac) == value; }
};

/// Reads twelve hex digits, or six for an OUI, in either case and with any of `:`, `-` and `.` between them.
std::optional<MacPattern> parse_mac_pattern(std::string_view text);

}  // namespace esphome::proximity
