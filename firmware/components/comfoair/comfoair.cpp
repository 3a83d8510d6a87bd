#include "comfoair.h"

#include <cmath>

#include "esphome/core/hal.h"
#include "esphome/core/log.h"

namespace esphome::comfoair {

static const char *const TAG = "comfoair";

void ComfoAir::setup() {
  bus_->add_callback([this](uint32_t id, bool extended, bool remote, const std::vector<uint8_t> &data) {
    if (extended) receive({id, remote, data});
  });
  if (bus_sensor_ != nullptr) bus_sensor_->publish_state(false);
}

void ComfoAir::loop() { tick(millis()); }

void ComfoAir::dump_config() {
  ESP_LOGCONFIG(TAG, "ComfoAir bridge:\n  Topic prefix: %s", prefix_.c_str());
  for (const Entity &entity : entities_) {
    if (std::ranges::none_of(all_metrics(), [&](const Metric &metric) { return entity.metric == metric.name; }))
      ESP_LOGW(TAG, "An entity shows the metric '%s', which does not exist", entity.metric.data());
  }
}

void ComfoAir::add_sensor(const char *metric, sensor::Sensor *entity) {
  const auto show = [entity](const Reading *reading) { entity->publish_state(reading ? reading->number() : NAN); };
  entities_.push_back({metric, show});
}

void ComfoAir::add_binary_sensor(const char *metric, binary_sensor::BinarySensor *entity) {
  const auto show = [entity](const Reading *reading) {
    if (reading) {
      entity->publish_state(reading->text() == "true");
    } else {
      entity->invalidate_state();
    }
  };
  entities_.push_back({metric, show});
}

void ComfoAir::add_text_sensor(const char *metric, text_sensor::TextSensor *entity) {
  const auto show = [entity](const Reading *reading) { entity->publish_state(reading ? reading->text() : "unknown"); };
  entities_.push_back({metric, show});
}

void ComfoAir::add_select(const char *metric, select::Select *entity) {
  const auto show = [entity](const Reading *reading) {
    if (reading) entity->publish_state(reading->text());
  };
  entities_.push_back({metric, show});
}

void ComfoAir::send_frame(const Frame &frame) { bus_->send_data(frame.id, true, frame.remote, frame.data); }

void ComfoAir::on_reading(const Reading &reading) {
  VentilationApi::on_reading(reading);
  for (const Entity &entity : entities_) {
    if (entity.metric == reading.metric->name) entity.show(&reading);
  }
}

void ComfoAir::on_bus(bool online) {
  VentilationApi::on_bus(online);
  if (bus_sensor_ != nullptr) bus_sensor_->publish_state(online);
  if (online) {
    ESP_LOGI(TAG, "The unit is on the bus");
    return;
  }
  ESP_LOGW(TAG, "The unit is silent: check its power and the CAN wiring");
  for (const Entity &entity : entities_) entity.show(nullptr);
  if (errors_sensor_ != nullptr) errors_sensor_->publish_state("unknown");
}

void ComfoAir::on_errors(const std::vector<uint8_t> &errors) {
  VentilationApi::on_errors(errors);
  if (errors_sensor_ != nullptr) errors_sensor_->publish_state(errors.empty() ? "none" : errors_.dump());
}

void ComfoAir::on_reply(const Request &request, Result result, uint8_t code) {
  VentilationApi::on_reply(request, result, code);
  if (result != Result::OK && result != Result::INVALID)
    ESP_LOGW(TAG, "Command %s failed: %s (code %d)", request.key.c_str(), result_name(result), code);
}

}  // namespace esphome::comfoair
