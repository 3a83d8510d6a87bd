#pragma once

#include "extension.h"

namespace esphome::oxrs {

/// The config key `allowedOrigins`: the web pages that may replace the firmware or the password. A browser lets any
/// page post to any address, but it always names the page in the Origin header. The other routes stay open to pages, as
/// on stock firmware, because the OXRS Admin UI is one.
class AllowedOrigins final : public Extension {
 public:
  /// Why a request must be refused. It goes by the stored config, which MQTT cannot change and safe mode still loads.
  static Problem check_request(const HttpRequest &request, JsonView stored_config);
  /// Keeps a page from allowing itself.
  static Problem check_new_config(const HttpRequest &request, JsonView config, JsonView stored_config);

  std::string_view feature() const override { return ""; }
  std::string config_schema() const override;
  Problem check_config(JsonView config) const override;
};

}  // namespace esphome::oxrs
