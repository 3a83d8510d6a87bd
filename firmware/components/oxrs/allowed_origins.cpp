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

bool is_listed(std::string_view origin, JsonView config) {
  for (JsonView allowed : config[KEY]) {
    if (lower_case(allowed.as_string()) == lower_case(origin)) return true;
  }
  return false;
}

Problem check_origin(const HttpRequest &request, JsonView stored_config, const std::string &action) {
  const std::string origin(request.header("origin"));
  if (origin.empty() || is_listed(origin, stored_config)) return {};
  return "a web page may " + action + " only if its origin (" + origin + ") is in the setting " + KEY;
}

}  // namespace

Problem AllowedOrigins::check_request(const HttpRequest &request, JsonView stored_config) {
  if (request.path == "/api/ota") return check_origin(request, stored_config, "update this device");
  if (request.path == "/api/password") return check_origin(request, stored_config, "set the password");
  return {};
}

Problem AllowedOrigins::check_new_config(const HttpRequest &request, JsonView config, JsonView stored_config) {
  for (JsonView origin : config[KEY]) {
    if (!is_listed(origin.as_string(), stored_config)) return check_origin(request, stored_config, "allow an origin");
  }
  return {};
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
