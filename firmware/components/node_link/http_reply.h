#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace esphome::node_link {

struct HttpReply {
  /// 0 for something that is not HTTP.
  int status{0};
  /// The values of its WWW-Authenticate headers.
  std::vector<std::string> challenges{};
  std::string body{};

  /// Gives nothing while `bytes` are only the beginning of a reply.
  static std::optional<HttpReply> parse(std::string_view bytes, bool is_closed);
};

}  // namespace esphome::node_link
