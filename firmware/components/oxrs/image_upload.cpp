#include "image_upload.h"

#include "esphome/core/application.h"
#include "machine.h"

namespace esphome::oxrs {
namespace {

Problem problem_with(const char *step, ota::OTAResponseTypes result) {
  if (result == ota::OTA_RESPONSE_OK) return {};
  if (result == ota::OTA_RESPONSE_ERROR_ESP32_NOT_ENOUGH_SPACE) return "the image does not fit";
  return std::string(step) + " (OTA error " + std::to_string(static_cast<int>(result)) + ")";
}

}  // namespace

HttpHandler::Admission ImageUpload::begin(size_t size, std::function<void()> on_installed) {
  if (is_busy_) return HttpResponse::error(409, "another update is under way");
  std::unique_ptr<ImageUpload> upload(new ImageUpload(std::move(on_installed)));
  if (Problem problem = problem_with("the update could not start", upload->backend_->begin(size))) {
    return HttpResponse::error(400, *problem);
  }
  return std::unique_ptr<Upload>(std::move(upload));
}

ImageUpload::ImageUpload(std::function<void()> on_installed) : on_installed_(std::move(on_installed)) {
  is_busy_ = true;
  // ESPHome's own upload gets this by blocking the main loop.
  machine::suppress_roaming(true);
}

ImageUpload::~ImageUpload() {
  machine::suppress_roaming(false);
  // After an install it stays busy, since the partition that a second upload would erase is the one to boot.
  if (is_installed_) return;
  backend_->abort();
  is_busy_ = false;
}

Problem ImageUpload::write(std::string_view bytes) {
  App.feed_wdt();
  auto *data = reinterpret_cast<uint8_t *>(const_cast<char *>(bytes.data()));
  return problem_with("the image could not be written", backend_->write(data, bytes.size()));
}

Problem ImageUpload::finish() {
  // Verifying reads the whole image back, so it starts with a full watchdog period.
  App.feed_wdt();
  if (Problem problem = problem_with("not a valid image for this device", backend_->end())) return problem;
  is_installed_ = true;
  on_installed_();
  return {};
}

}  // namespace esphome::oxrs
