#pragma once

#include "json.h"
#include "problem.h"

namespace esphome::oxrs {

/// The document of `POST /api/mqtt`, with its defaults filled in.
struct BrokerSettings {
  std::string host;
  uint16_t port{0};
  std::string client_id;
  std::string username;
  std::string password;
  std::string topic_prefix;
  std::string topic_suffix;

  static Problem check(JsonView document);
  static BrokerSettings from(JsonView document, std::string_view default_client_id);

  /// `[prefix/]kind/clientId[/suffix]`
  std::string topic(std::string_view kind) const;
  std::string status_topic(std::string_view leaf) const { return topic("stat").append("/").append(leaf); }

  bool operator==(const BrokerSettings &) const = default;
};

}  // namespace esphome::oxrs
