#include "http_url.h"

#include <algorithm>
#include <cctype>
#include <charconv>

#include "../oxrs/text.h"

namespace esphome::node_link {
namespace {

/// The byte that `text` starts with as `%XX`, if it does.
std::optional<char> leading_escape(std::string_view text) {
  if (text.size() < 3 || text[0] != '%') return {};
  uint8_t byte = 0;
  const char *end = text.data() + 3;
  if (std::from_chars(text.data() + 1, end, byte, 16).ptr != end) return {};
  return static_cast<char>(byte);
}

std::string encoded_target(std::string_view text) {
  constexpr std::string_view DIGITS = "0123456789ABCDEF";
  // ESPHome's web server reads a plus as a space.
  constexpr std::string_view PLAIN = "/?&=-._~!$'()*,;:@";
  std::string target = "/";
  for (; !text.empty(); text.remove_prefix(1)) {
    const auto byte = static_cast<uint8_t>(text[0]);
    if (std::isalnum(byte) != 0 || PLAIN.find(text[0]) != PLAIN.npos || leading_escape(text)) {
      target += text[0];
    } else {
      target += {'%', DIGITS[byte >> 4], DIGITS[byte & 15]};
    }
  }
  return target;
}

bool is_host_character(unsigned char c) { return std::isalnum(c) != 0 || c == '.' || c == '-' || c == '_'; }

}  // namespace

std::optional<HttpUrl> HttpUrl::parse(std::string_view text) {
  std::string_view rest = oxrs::trim(text);
  if (oxrs::lower_case(oxrs::take_until(rest, "://")) != "http") return {};
  std::string_view authority = oxrs::take_until(rest, "/");
  const std::string_view host = oxrs::take_until(authority, ":");
  const uint32_t port = authority.empty() ? 80 : oxrs::parse_unsigned(authority).value_or(0);
  if (host.empty() || !std::ranges::all_of(host, is_host_character) || port == 0 || port > UINT16_MAX) return {};
  return HttpUrl{std::string(host), static_cast<uint16_t>(port), encoded_target(rest)};
}

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  while (!text.empty()) {
    const std::optional<char> escaped = leading_escape(text);
    decoded += escaped.value_or(text[0]);
    text.remove_prefix(escaped ? 3 : 1);
  }
  return decoded;
}

}  // namespace esphome::node_link
