#pragma once

#include <vector>

#include "../mock_board/mock_board.h"
#include "esphome/components/light/addressable_light.h"

namespace esphome::mock_strip {

/// A strip in memory. `GET /board/pixels` gives the frame last shown, after brightness, gamma and colour correction:
/// `{"frames":12,"pixels":["ff0000","000000"]}`. A strip with a white channel has eight digits a pixel.
class MockStrip : public light::AddressableLight {
 public:
  MockStrip(mock_board::MockBoard *board, size_t pixels, bool has_white);

  int32_t size() const override { return static_cast<int32_t>(buffer_.size()); }
  light::LightTraits get_traits() override;
  void write_state(light::LightState *state) override;
  void clear_effect_data() override;

 protected:
  light::ESPColorView get_view_internal(int32_t index) const override;

 private:
  struct Pixel {
    uint8_t rgbw[4];
    uint8_t effect_data;
  };

  oxrs::Json shown_frame() const;

  /// ESPHome writes through a view that it gets from a const method.
  mutable std::vector<Pixel> buffer_;
  std::vector<Pixel> shown_;
  bool has_white_;
  uint32_t frames_{0};
};

}  // namespace esphome::mock_strip
