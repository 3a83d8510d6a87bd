#include "allowed_origins.h"

#include "text.h"

namespace esphome::oxrs {
namespace {

constexpr const char *KEY = "allowedOrigins";

/// A page that was opened from a file has the origin `null`.
bool is_origin(std::string_view text) {
  if (text == "null") return true;
  const bool has_scheme = !take_until(text, "://").empty();
  return has_scheme && !text.empty() && text.find_first_of("/* ") == std::string_view::npos;
}

}  // namespace

Problem AllowedOrigins::check_request(const HttpRequest &request, JsonView stored_config) {
  const std::string origin = lower_case(request.header("origin"));
  if (origin.empty() || request.method == "GET") return {};
  for (JsonView allowed : stored_config[KEY]) {
    if (lower_case(allowed.as_string()) == origin) return {};
  }
  return "a web page may change this device only if its origin (" + origin + ") is in the setting " + KEY;
}

std::string AllowedOrigins::config_schema() const {
  return R"({"allowedOrigins": {"title": "Web pages that may change this device", "type": "array", "maxItems": 8,
    "items": {"type": "string", "maxLength": 128}}})";
}

Problem AllowedOrigins::check_config(JsonView config) const {
  for (JsonView origin : config[KEY]) {
    if (!is_origin(origin.as_string())) {
      return std::string(KEY) + " must hold origins such as http://localhost:8000, with no path or wildcard";
    }
  }
  return {};
}

}  // namespace esphome::oxrs
