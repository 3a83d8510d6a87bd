#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "json.h"

namespace esphome::oxrs {

using HttpHeaders = std::vector<std::pair<std::string, std::string>>;

struct HttpRequest {
  std::string method;
  /// As sent, without the query and not percent-decoded.
  std::string path;
  /// What follows the `?`.
  std::string query;
  /// Names are in lower case.
  HttpHeaders headers;
  std::string body;

  /// Empty if absent. `name` must be in lower case.
  std::string_view header(std::string_view name) const;
  /// The undecoded value of a query parameter; empty if absent.
  std::string_view parameter(std::string_view name) const;
};

struct HttpResponse {
  int status{204};
  /// Sent as `application/json` unless `headers` has a `Content-Type`.
  std::string body{};
  HttpHeaders headers{};

  static HttpResponse json(JsonView value) { return {200, value.dump()}; }
  /// The body is `{"error": reason}`.
  static HttpResponse error(int status, std::string_view reason);

  std::string serialize() const;
};

}  // namespace esphome::oxrs
