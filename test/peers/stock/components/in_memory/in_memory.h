#pragma once

#include <cstring>

#include "esphome/components/light/addressable_light.h"
#include "esphome/components/update/update_entity.h"
#include "esphome/core/helpers.h"
#include "esphome/core/log.h"

namespace esphome::in_memory {

class Strip : public light::AddressableLight {
 public:
  int32_t size() const override { return PIXELS; }
  void clear_effect_data() override { memset(effect_data_, 0, sizeof(effect_data_)); }

  light::LightTraits get_traits() override {
    light::LightTraits traits;
    traits.set_supported_color_modes({light::ColorMode::RGB});
    return traits;
  }

  void write_state(light::LightState * /*state*/) override {
    mark_shown_();
    if (memcmp(shown_, rgb_, sizeof(rgb_)) == 0) return;
    memcpy(shown_, rgb_, sizeof(rgb_));
    char hex[format_hex_size(sizeof(rgb_))];
    ESP_LOGI("frame", "%s", format_hex_to(hex, rgb_, sizeof(rgb_)));
  }

 protected:
  light::ESPColorView get_view_internal(int32_t index) const override {
    uint8_t *pixel = &rgb_[3 * index];
    return {pixel, pixel + 1, pixel + 2, nullptr, &effect_data_[index], &correction_};
  }

 private:
  static constexpr int32_t PIXELS = 8;
  mutable uint8_t rgb_[3 * PIXELS]{};
  mutable uint8_t effect_data_[PIXELS]{};
  uint8_t shown_[3 * PIXELS]{};
};

class Update : public update::UpdateEntity, public Component {
 public:
  void setup() override { report("1.0.0", update::UPDATE_STATE_AVAILABLE); }
  void check() override { publish_state(); }
  void perform(bool /*force*/) override { report("2.0.0", update::UPDATE_STATE_NO_UPDATE); }

 private:
  void report(const char *installed, update::UpdateState state) {
    update_info_.current_version = installed;
    update_info_.latest_version = "2.0.0";
    state_ = state;
    publish_state();
  }
};

}  // namespace esphome::in_memory
