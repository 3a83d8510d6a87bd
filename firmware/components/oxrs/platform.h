#pragma once

#include <memory>

#include "http_connection.h"
#include "settings_store.h"

namespace esphome::oxrs {

/// What the portable code needs of the machine that it runs on.
class Platform : public Slots {
 public:
  /// The adopt payload's `firmware`, `system`, `network` and `espctl`, as far as they describe the machine and build.
  virtual Json describe() const = 0;
  virtual ClientStream &broker_stream() = 0;
  virtual void warn(const std::string &message) = 0;

  /// Guards or shuts every door that is not ours. An empty password leaves them open.
  virtual void guard_doors(const std::string &password) = 0;
  /// Where to write a firmware image, or a refusal. A finished upload restarts the device.
  virtual HttpHandler::Admission begin_update(size_t size) = 0;
  virtual void forget_wifi() = 0;
  /// Erases what ESPHome keeps: WiFi credentials and restored states.
  virtual void forget_everything() = 0;
  /// Restarts once the replies have had time to leave.
  virtual void restart_soon() = 0;
};

}  // namespace esphome::oxrs
