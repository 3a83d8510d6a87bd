#include "rest_api.h"

#include <algorithm>

#include "text.h"

namespace esphome::oxrs {
namespace {

HttpResponse answer(const Device::Verdict &refusal) {
  return refusal ? HttpResponse::error(refusal->status, refusal->reason) : HttpResponse();
}

bool is_forced(const HttpRequest &request) { return request.parameter("force") == "true"; }

std::string basic_password(const HttpRequest &request) {
  std::string_view header = request.header("authorization");
  if (lower_case(take_until(header, " ")) != "basic") return "";
  const std::string login = decode_base64(trim(header));
  std::string_view password = login;
  take_until(password, ":");
  return std::string(password);
}

/// Takes as long wherever the first difference is.
bool is_same_secret(std::string_view given, std::string_view secret) {
  size_t difference = given.size() ^ secret.size();
  for (size_t i = 0; i < given.size(); i++) difference |= static_cast<uint8_t>(given[i] ^ secret[i % secret.size()]);
  return difference == 0;
}

}  // namespace

HttpHandler::Admission RestApi::admit(const HttpRequest &head, size_t body_size) {
  if (head.method == "OPTIONS") {
    return HttpResponse{.headers = {{"Access-Control-Allow-Methods", "GET, POST, OPTIONS"},
                                    {"Access-Control-Allow-Headers", "*, Authorization"}}};
  }
  if (Problem problem = AllowedOrigins::check_request(head, device_.settings().config)) {
    return HttpResponse::error(403, *problem);
  }
  if (!is_allowed(head)) {
    HttpResponse refusal = HttpResponse::error(401, "this device has a password");
    refusal.headers.emplace_back("WWW-Authenticate", R"(Basic realm="espctl")");
    return refusal;
  }
  if (head.method != "POST" || head.path != "/api/ota") return ReadBody{};
  if (Device::Verdict refusal = device_.check_restart(is_forced(head))) return answer(refusal);
  if (body_size == 0) return HttpResponse::error(400, "the body must be the firmware image");
  return platform_.begin_update(body_size);
}

HttpResponse RestApi::handle(const HttpRequest &request) {
  const AllocationWatch memory;
  HttpResponse response = route(request);
  // A client that edits an incomplete config and posts it back would erase the rest.
  return request.method == "GET" && memory.failed() ? HttpResponse::error(500, OUT_OF_MEMORY) : response;
}

HttpResponse RestApi::route(const HttpRequest &request) {
  std::optional<HttpResponse> response;
  if (request.method == "GET") response = get(request);
  if (request.method == "POST") response = post(request);
  for (Extension *extension : device_.features()) {
    if (!response) response = extension->handle_request(request);
  }
  return response ? std::move(*response) : HttpResponse::error(404, "no such route");
}

bool RestApi::is_allowed(const HttpRequest &request) const {
  if (!device_.is_locked() || is_same_secret(basic_password(request), device_.settings().password)) return true;
  if (request.path.starts_with("/api/")) return false;
  return std::ranges::any_of(device_.features(),
                             [&request](const Extension *it) { return it->is_open_route(request); });
}

/// The veto is left out of the copy on the broker, which is retained and would go stale.
Json RestApi::adopt_payload() const {
  Json payload = device_.adopt_payload();
  if (Problem veto = device_.features().restart_veto()) {
    payload.set("espctl", Json::copy_of(payload["espctl"]).set("restartVeto", *veto));
  }
  return payload;
}

std::optional<HttpResponse> RestApi::get(const HttpRequest &request) const {
  if (request.path == "/api/adopt") return HttpResponse::json(adopt_payload());
  if (request.path == "/api/mqtt") return HttpResponse::json(device_.broker_status());
  if (request.path == "/api/state") return HttpResponse::json(device_.features().state());
  if (request.path != "/api/config") return {};
  const JsonView config = device_.settings().config;
  return config.exists() ? HttpResponse::json(config) : HttpResponse();
}

std::optional<HttpResponse> RestApi::post(const HttpRequest &request) {
  if (request.path == "/api/mqtt") return answer(device_.set_broker(Json::parse(request.body)));
  if (request.path == "/api/config") {
    Json config = Json::parse(request.body);
    const Problem problem = AllowedOrigins::check_new_config(request, config, device_.settings().config);
    return problem ? HttpResponse::error(403, *problem) : answer(device_.set_config(std::move(config)));
  }
  if (request.path == "/api/password") return answer(device_.set_password(Json::parse(request.body)));
  if (request.path == "/api/command") return command(request);
  return restart_or_reset(request);
}

HttpResponse RestApi::command(const HttpRequest &request) {
  const Json document = Json::parse(request.body);
  if (Device::Verdict refusal = device_.check_command(document)) return answer(refusal);
  const AllocationWatch memory;
  const std::optional<Json> result = device_.run_command(document);
  // Stock clients take only 204 for success.
  const bool wants_result = request.header("prefer") == "return=representation" || document["queryState"].as_bool();
  HttpResponse response = result && wants_result ? HttpResponse::json(*result) : HttpResponse();
  return memory.failed() ? answer(Device::interrupted_command()) : response;
}

std::optional<HttpResponse> RestApi::restart_or_reset(const HttpRequest &request) {
  const bool everything = request.path == "/api/factoryReset";
  const bool config = request.path == "/api/resetConfig";
  const bool wifi = request.path == "/api/resetWifi";
  if (!everything && !config && !wifi && request.path != "/api/restart") return {};

  Device::Verdict refusal = device_.check_restart(is_forced(request));
  if (!refusal && (everything || config)) refusal = device_.reset_settings(/*keep_password=*/config);
  if (refusal) return answer(refusal);
  if (wifi) platform_.forget_wifi();
  if (everything) platform_.forget_everything();
  platform_.restart_soon();
  return HttpResponse();
}

}  // namespace esphome::oxrs
