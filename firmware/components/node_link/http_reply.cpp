#include "http_reply.h"

#include <charconv>

#include "../oxrs/text.h"

namespace esphome::node_link {
namespace {

constexpr std::string_view LINE_END = "\r\n";
constexpr std::string_view HEAD_END = "\r\n\r\n";

std::optional<std::string> joined_chunks(std::string_view rest) {
  std::string body;
  while (rest.find(LINE_END) != rest.npos) {
    const std::string_view line = oxrs::take_until(rest, LINE_END);
    size_t size = 0;
    if (std::from_chars(line.data(), line.data() + line.size(), size, 16).ec != std::errc()) break;
    if (size == 0) return body;
    if (size > rest.size()) break;
    body += rest.substr(0, size);
    rest.remove_prefix(size);
    oxrs::take_until(rest, LINE_END);
  }
  return {};
}

}  // namespace

std::optional<HttpReply> HttpReply::parse(std::string_view bytes, bool is_closed) {
  if (bytes.find(HEAD_END) == bytes.npos) return {};
  std::string_view head = oxrs::take_until(bytes, HEAD_END);
  std::string_view status_line = oxrs::take_until(head, LINE_END);
  HttpReply reply;
  if (!oxrs::take_until(status_line, " ").starts_with("HTTP/1.")) return reply;
  reply.status = static_cast<int>(oxrs::parse_unsigned(status_line.substr(0, 3)).value_or(0));

  std::optional<uint32_t> length;
  bool is_chunked = false;
  while (!head.empty()) {
    std::string_view value = oxrs::take_until(head, LINE_END);
    const std::string name = oxrs::lower_case(oxrs::take_until(value, ":"));
    value = oxrs::trim(value);
    if (name == "www-authenticate") reply.challenges.emplace_back(value);
    if (name == "content-length") length = oxrs::parse_unsigned(value);
    if (name == "transfer-encoding") is_chunked = oxrs::lower_case(value) == "chunked";
  }
  if (reply.status != 200) return reply;

  std::optional<std::string> body;
  if (is_chunked) {
    body = joined_chunks(bytes);
  } else if (length ? bytes.size() >= *length : is_closed) {
    body = bytes.substr(0, length.value_or(bytes.size()));
  }
  if (!body) return {};
  reply.body = std::move(*body);
  return reply;
}

}  // namespace esphome::node_link
