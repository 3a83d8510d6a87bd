#include "mac.h"

#include <charconv>

namespace esphome::proximity {

Mac read_mac(const uint8_t *bytes) {
  Mac mac = 0;
  for (int i = 0; i < 6; i++) mac = mac << 8 | bytes[i];
  return mac;
}

std::string format_mac(Mac mac) {
  std::string text;
  for (int shift = 44; shift >= 0; shift -= 4) {
    text += "0123456789ABCDEF"[mac >> shift & 0xF];
    if (shift > 0 && shift % 8 == 0) text += ':';
  }
  return text;
}

std::string format_ip(uint32_t ip) {
  std::string text = std::to_string(ip >> 24);
  for (int shift = 16; shift >= 0; shift -= 8) text += '.' + std::to_string(ip >> shift & 0xFF);
  return text;
}

std::optional<MacPattern> parse_mac_pattern(std::string_view text) {
  std::string digits;
  for (char c : text) {
    if (c != ':' && c != '-' && c != '.') digits += c;
  }
  if (digits.size() != 12 && digits.size() != 6) return std::nullopt;
  Mac value = 0;
  const char *end = digits.data() + digits.size();
  if (std::from_chars(digits.data(), end, value, 16).ptr != end) return std::nullopt;
  return MacPattern{value, digits.size() == 6};
}

}  // namespace esphome::proximity
