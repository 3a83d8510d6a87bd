#pragma once

#include "../oxrs/json.h"
#include "coap_client.h"
#include "collector.h"
#include "esphome/core/automation.h"
#include "esphome/core/hal.h"
#include "esphome/core/log.h"

namespace esphome::coap_client {

inline constexpr const char *AUTOMATION_TAG = "coap_client";

/// Gets `response`, `request_name` and `payload`.
class ResponseTrigger : public Trigger<std::shared_ptr<Response>, std::string, std::string> {};

template <typename... Ts>
class SendAction : public Action<Ts...> {
 public:
  SendAction(CoapClientComponent *parent, bool observe, bool capture, uint32_t response_timeout_ms)
      : client_(parent->client()), observe_(observe), capture_(capture), response_timeout_ms_(response_timeout_ms) {}

  TEMPLATABLE_VALUE(std::string, request_name)
  TEMPLATABLE_VALUE(std::string, method)
  TEMPLATABLE_VALUE(std::string, url)
  TEMPLATABLE_VALUE(std::string, payload)
  TEMPLATABLE_VALUE(uint32_t, max_response_buffer_size)

  void set_content_format(uint32_t format) { content_format_ = format; }
  void add_json(const char *key, TemplatableValue<std::string, Ts...> value) { json_.emplace_back(key, value); }
  void set_json_builder(std::function<void(Ts..., oxrs::Json &)> builder) { json_builder_ = std::move(builder); }
  void add_response_trigger(ResponseTrigger *trigger) { on_response_.push_back(trigger); }
  void add_error_trigger(ResponseTrigger *trigger) { on_error_.push_back(trigger); }

  void play(const Ts &...x) override {
    const std::string name = request_name_.value(x...);
    const std::optional<Method> method = parse_method(method_.value(x...));
    if (!method) return report({.error = "there is no such method"}, name, "");
    Request request{.name = name,
                    .method = *method,
                    .url = url_.value(x...),
                    .payload = body(x...),
                    .observe = observe_,
                    .response_timeout_ms = response_timeout_ms_};
    if (!request.payload.empty()) request.content_format = content_format_;
    const auto limit = capture_ ? std::optional<size_t>(max_response_buffer_size_.value(x...)) : std::nullopt;
    request.on_block = [this, collector = Collector(limit, millis())](const auto &sent_as, const auto &block) mutable {
      const std::optional<Response> response = collector.add(block, millis());
      if (response) report(*response, sent_as, collector.take_payload());
      return !response;
    };
    if (!client_.send(std::move(request))) report({.error = "too many requests are kept; remove one"}, name, "");
  }

 private:
  std::string body(const Ts &...x) {
    if (json_.empty() && !json_builder_) return payload_.value(x...);
    oxrs::Json root = oxrs::Json::object();
    for (auto &[key, value] : json_) root.set(key, value.value(x...));
    if (json_builder_) json_builder_(x..., root);
    return root.dump();
  }

  void report(const Response &response, const std::string &name, const std::string &payload) {
    const bool has_failed = response.status_code == 0;
    if (has_failed) esph_log_w(AUTOMATION_TAG, "Request '%s' failed: %s", name.c_str(), response.error.c_str());
    if (response.truncated) esph_log_w(AUTOMATION_TAG, "The reply to '%s' is longer than its buffer", name.c_str());
    const auto shared = std::make_shared<Response>(response);
    for (ResponseTrigger *trigger : has_failed ? on_error_ : on_response_) trigger->trigger(shared, name, payload);
  }

  Client &client_;
  bool observe_;
  bool capture_;
  uint32_t response_timeout_ms_;
  std::optional<uint32_t> content_format_;
  std::vector<std::pair<const char *, TemplatableValue<std::string, Ts...>>> json_;
  std::function<void(Ts..., oxrs::Json &)> json_builder_;
  std::vector<ResponseTrigger *> on_response_;
  std::vector<ResponseTrigger *> on_error_;
};

enum class Control { STOP, PAUSE, RESUME, REMOVE };

/// `coap_client.stop`, `resume` and `remove`.
template <typename... Ts>
class ControlAction : public Action<Ts...> {
 public:
  ControlAction(CoapClientComponent *parent, Control control) : client_(parent->client()), control_(control) {}

  TEMPLATABLE_VALUE(std::string, request_name)

  void play(const Ts &...x) override {
    const std::string name = request_name_.value(x...);
    if (!apply(name)) esph_log_w(AUTOMATION_TAG, "There is no request '%s'", name.c_str());
  }

 private:
  bool apply(const std::string &name) {
    if (control_ == Control::RESUME) return client_.resume(name);
    if (control_ == Control::REMOVE) return client_.remove(name);
    return client_.stop(name, control_ == Control::PAUSE);
  }

  Client &client_;
  Control control_;
};

}  // namespace esphome::coap_client
