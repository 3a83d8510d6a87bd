#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace esphome::coap_client {

/// Each has its code on the wire.
enum class Method : uint8_t { GET = 1, POST, PUT, DELETE, FETCH, PATCH, IPATCH };

/// Takes a name in either case.
std::optional<Method> parse_method(std::string_view name);

/// One piece of a reply, or the news that none will come.
struct Block {
  /// Class times 100 plus detail, so 2.05 is 205. It is 0 when the request failed.
  int status{0};
  std::string data{};
  /// Where `data` belongs. At 0 a new reply begins, even if the one before is not complete.
  size_t offset{0};
  bool is_last{true};
  /// Why the request failed.
  const char *error{""};
};

struct Request {
  /// A named request is kept for `resume`, and replaces an earlier one of that name.
  std::string name{};
  Method method{Method::GET};
  std::string url{};
  std::string payload{};
  std::optional<uint32_t> content_format{};
  bool observe{false};
  /// The longest wait for each answer, resends included.
  uint32_t response_timeout_ms{4000};
  /// Gets the request's name and each block in order, on the main loop. It returns false to forgo the rest of this
  /// reply, and may call any method of the client.
  std::function<bool(const std::string &, const Block &)> on_block{};
};

}  // namespace esphome::coap_client
