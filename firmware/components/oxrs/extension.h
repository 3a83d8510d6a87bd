#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "http_message.h"
#include "json.h"
#include "problem.h"

namespace esphome::oxrs {

/// What the `oxrs` component does for an extension. Call it from the main loop only.
class Hub {
 public:
  virtual ~Hub() = default;

  /// Queues a message at QoS 0. False if it was dropped: there is no broker, or the broker is too slow.
  virtual bool publish(std::string_view topic, std::string_view payload, bool retain) = 0;
  /// Publishes on the OXRS status topic, `stat/ID`.
  virtual bool publish_event(JsonView event) = 0;
  /// Publishes on the OXRS telemetry topic, `tele/ID`.
  virtual bool publish_telemetry(JsonView telemetry) = 0;
  virtual bool is_broker_connected() const = 0;
  virtual std::string client_id() const = 0;
  /// True while a password is set. An extension that opens a door of its own must then guard or shut it.
  virtual bool is_locked() const = 0;
};

struct MqttMessage {
  std::string_view topic;
  std::string_view payload;
  /// The broker kept it from before we subscribed, so it must not be obeyed as a command.
  bool retained;
};

/// Something that a feature shows in Home Assistant.
struct Entity {
  /// The MQTT platform, such as `sensor` or `light`.
  const char *platform;
  /// Letters, digits, `_` and `-`. It must be unique on the device and never change: Home Assistant keeps history by
  /// it.
  std::string id;
  std::string name;
  /// JSON text: more keys for the discovery message, such as `device_class`.
  std::string options{"{}"};
  /// The id of a binary sensor that must be on for this entity to be available.
  const char *depends_on{nullptr};
};

/// The entity states that Home Assistant reads as on, off and unknown.
inline constexpr const char *ENTITY_ON = "ON";
inline constexpr const char *ENTITY_OFF = "OFF";
inline constexpr const char *ENTITY_UNKNOWN = "None";

/// One feature's share of the OXRS API. Override what the feature needs, and register it from the component's
/// Python with `await oxrs.register_extension(var, config)`. No method may block.
class Extension {
 public:
  virtual ~Extension() = default;

  /// The key of this feature in the adopt payload's `espctl.features`, in `GET /api/state` and in command results.
  /// Empty for an extension that only serves routes or topics.
  virtual std::string_view feature() const = 0;
  /// Fixed facts for `espctl.features`, such as the names of the lights.
  virtual Json describe() const { return Json::object(); }
  /// Everything that can be read, for `GET /api/state` and the command `{"queryState":true}`.
  virtual Json state() const { return {}; }

  /// JSON text: the `properties` that this feature adds to the config schema. Documents are checked against it (see
  /// schema.h), and unknown keys are refused, before `check_config` sees them.
  virtual std::string config_schema() const { return "{}"; }
  /// The rules that a schema cannot state.
  virtual Problem check_config(JsonView /*config*/) const { return {}; }
  /// Takes the whole, checked config: an absent key means its default. It runs at boot, after the `setup()` of
  /// hardware and data components, and on every change of any key, so what did not change must be left undisturbed.
  virtual void apply_config(JsonView /*config*/) {}

  /// As `config_schema`. The two methods below see only commands that hold one of these keys.
  virtual std::string command_schema() const { return "{}"; }
  /// No part of a command runs unless every part passes.
  virtual Problem check_command(JsonView /*command*/) const { return {}; }
  /// Returns the result for the caller. Work that takes time returns a ticket, and shows its end in `state()`.
  virtual Json run_command(JsonView /*command*/) { return {}; }

  /// Why a restart, a reset or an update would do harm just now. `force` overrides it.
  virtual Problem restart_veto() const { return {}; }

  /// MQTT filters beyond the OXRS topics. Asked again after each connect and each `apply_config`.
  virtual std::vector<std::string> subscriptions() const { return {}; }
  /// A message that matches one of `subscriptions()`.
  virtual void on_message(const MqttMessage & /*message*/) {}
  virtual void on_broker_connected() {}

  /// The entities for Home Assistant's MQTT discovery, by index. Asked again after each connect and each
  /// `apply_config`.
  virtual size_t entity_count() const { return 0; }
  /// Nothing for an index that is unused under the current config.
  virtual std::optional<Entity> entity(size_t /*index*/) const { return {}; }
  /// The payload of the entity's state topic. It is polled, and published when it changes.
  virtual std::string entity_state(size_t /*index*/) const { return ENTITY_UNKNOWN; }
  /// Translates a payload from Home Assistant into an OXRS command. No value if the payload is not valid.
  virtual Json entity_command(size_t /*index*/, std::string_view /*payload*/) const { return {}; }

  /// Answers a request that is none of the OXRS routes, or returns nothing to pass it on.
  virtual std::optional<HttpResponse> handle_request(const HttpRequest & /*request*/) { return {}; }
  /// True for a route of this extension that the device's password does not guard.
  virtual bool is_open_route(const HttpRequest & /*request*/) const { return false; }

  void attach(Hub *hub) { hub_ = hub; }

 protected:
  /// Set before `setup()` runs.
  Hub *hub_{nullptr};
};

}  // namespace esphome::oxrs
