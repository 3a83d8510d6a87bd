#pragma once

#include "device.h"

namespace esphome::oxrs {

/// The routes under `/api`, and those of the extensions, behind the device's password.
class RestApi final : public HttpHandler {
 public:
  RestApi(Device &device, Platform &platform) : device_(device), platform_(platform) {}

  Admission admit(const HttpRequest &head, size_t body_size) override;
  HttpResponse handle(const HttpRequest &request) override;

 private:
  HttpResponse route(const HttpRequest &request);
  Json adopt_payload() const;
  bool is_allowed(const HttpRequest &request) const;
  std::optional<HttpResponse> get(const HttpRequest &request) const;
  std::optional<HttpResponse> post(const HttpRequest &request);
  HttpResponse command(const HttpRequest &request);
  std::optional<HttpResponse> restart_or_reset(const HttpRequest &request);

  Device &device_;
  Platform &platform_;
};

}  // namespace esphome::oxrs
