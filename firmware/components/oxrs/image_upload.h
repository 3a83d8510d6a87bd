#pragma once

#include <functional>

#include "esphome/components/ota/ota_backend_factory.h"
#include "http_connection.h"

namespace esphome::oxrs {

/// Writes a firmware image through ESPHome's OTA backend, which checks it and makes it the one to boot.
class ImageUpload final : public Upload {
 public:
  /// Refuses an image that does not fit, and a second upload beside the first.
  static HttpHandler::Admission begin(size_t size, std::function<void()> on_installed);
  /// True from the start of an upload until it fails, or until the restart.
  static bool is_busy() { return is_busy_; }

  ~ImageUpload() override;
  Problem write(std::string_view bytes) override;
  Problem finish() override;

 private:
  explicit ImageUpload(std::function<void()> on_installed);

  static inline bool is_busy_{false};
  ota::OTABackendPtr backend_{ota::make_ota_backend()};
  std::function<void()> on_installed_;
  bool is_installed_{false};
};

}  // namespace esphome::oxrs
