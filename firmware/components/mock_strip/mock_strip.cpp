#include "mock_strip.h"

#include "esphome/core/helpers.h"

namespace esphome::mock_strip {

MockStrip::MockStrip(mock_board::MockBoard *board, size_t pixels, bool has_white)
    : buffer_(pixels), shown_(pixels), has_white_(has_white) {
  board->on_read("pixels", [this] { return shown_frame(); });
}

light::LightTraits MockStrip::get_traits() {
  light::LightTraits traits;
  traits.set_supported_color_modes({has_white_ ? light::ColorMode::RGB_WHITE : light::ColorMode::RGB});
  return traits;
}

void MockStrip::write_state(light::LightState * /*state*/) {
  mark_shown_();
  shown_ = buffer_;
  frames_++;
}

void MockStrip::clear_effect_data() {
  for (Pixel &pixel : buffer_) pixel.effect_data = 0;
}

light::ESPColorView MockStrip::get_view_internal(int32_t index) const {
  auto &[rgbw, effect_data] = buffer_[index];
  return {&rgbw[0], &rgbw[1], &rgbw[2], has_white_ ? &rgbw[3] : nullptr, &effect_data, &correction_};
}

oxrs::Json MockStrip::shown_frame() const {
  oxrs::Json pixels = oxrs::Json::array();
  for (const Pixel &pixel : shown_) {
    char hex[format_hex_size(sizeof(pixel.rgbw))];
    pixels.push(format_hex_to(hex, pixel.rgbw, has_white_ ? 4 : 3));
  }
  return oxrs::Json::object().set("frames", frames_).set("pixels", std::move(pixels));
}

}  // namespace esphome::mock_strip
