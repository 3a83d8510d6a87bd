#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace esphome::node_link {

struct HttpUrl {
  std::string host;
  uint16_t port;
  /// The path and query, fit for a request line.
  std::string target;

  /// Takes `http://host[:port]/path` as a person types it: spaces and accents are encoded here.
  static std::optional<HttpUrl> parse(std::string_view text);
};

std::string percent_decoded(std::string_view text);

}  // namespace esphome::node_link
