#include "http_message.h"

#include <algorithm>

#include "text.h"

namespace esphome::oxrs {
namespace {

const char *status_text(int status) {
  switch (status) {
    case 200:
      return "OK";
    case 204:
      return "No Content";
    case 400:
      return "Bad Request";
    case 401:
      return "Unauthorized";
    case 403:
      return "Forbidden";
    case 404:
      return "Not Found";
    case 408:
      return "Request Timeout";
    case 409:
      return "Conflict";
    case 411:
      return "Length Required";
    case 413:
      return "Content Too Large";
    case 431:
      return "Request Header Fields Too Large";
    case 500:
      return "Internal Server Error";
    case 503:
      return "Service Unavailable";
    default:
      return "Error";
  }
}

}  // namespace

std::string_view HttpRequest::header(std::string_view name) const {
  for (const auto &[key, value] : headers) {
    if (key == name) return value;
  }
  return {};
}

std::string_view HttpRequest::parameter(std::string_view name) const {
  for (std::string_view rest = query; !rest.empty();) {
    std::string_view pair = take_until(rest, "&");
    if (take_until(pair, "=") == name) return pair;
  }
  return {};
}

HttpResponse HttpResponse::error(int status, std::string_view reason) {
  return {status, Json::object().set("error", reason).dump()};
}

std::string HttpResponse::serialize() const {
  std::string text = "HTTP/1.1 " + std::to_string(status) + " " + status_text(status) + "\r\n";
  // The OXRS Admin UI is a page from another origin.
  text += "Access-Control-Allow-Origin: *\r\nConnection: close\r\n";
  for (const auto &[name, value] : headers) text += name + ": " + value + "\r\n";
  if (status != 204) {
    const bool typed = std::ranges::any_of(headers, [](const auto &header) { return header.first == "Content-Type"; });
    if (!typed) text += "Content-Type: application/json\r\n";
    text += "Content-Length: " + std::to_string(body.size()) + "\r\n";
  }
  return text + "\r\n" + body;
}

}  // namespace esphome::oxrs
