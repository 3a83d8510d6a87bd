#pragma once

#include "extension.h"

namespace esphome::oxrs {

/// The config key `allowedOrigins`: the web pages that may change the device. A browser lets any page post to any
/// address, and adds a password that it has cached, but it always names the page in the Origin header.
class AllowedOrigins final : public Extension {
 public:
  /// Why a request must be refused. It goes by the stored config, which MQTT cannot change and safe mode still loads.
  static Problem check_request(const HttpRequest &request, JsonView stored_config);

  std::string_view feature() const override { return ""; }
  std::string config_schema() const override;
  Problem check_config(JsonView config) const override;
};

}  // namespace esphome::oxrs
