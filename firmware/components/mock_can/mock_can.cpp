#include "mock_can.h"

#include <optional>

#include "esphome/core/helpers.h"

namespace esphome::mock_can {

namespace {

constexpr const char *CHANNEL = "can";
constexpr size_t ID_DIGITS = 8;

std::optional<canbus::CanFrame> parse_frame(std::string_view text) {
  if (text.find('#') != ID_DIGITS) return std::nullopt;
  const auto id = parse_hex<uint32_t>(text.data(), ID_DIGITS);
  const std::string_view body = text.substr(ID_DIGITS + 1);
  if (!id) return std::nullopt;

  canbus::CanFrame frame{true, body == "R", *id, 0, {}};
  if (frame.remote_transmission_request || body.empty()) return frame;
  const size_t length = body.size() / 2;
  if (body.size() % 2 != 0 || length > canbus::CAN_MAX_DATA_LENGTH ||
      parse_hex(body.data(), body.size(), frame.data, length) != body.size())
    return std::nullopt;
  frame.can_data_length_code = length;
  return frame;
}

std::string format_frame(const canbus::CanFrame &frame) {
  char digits[ID_DIGITS + 1];
  snprintf(digits, sizeof digits, "%08" PRIX32, frame.can_id);
  std::string text = std::string(digits) + (frame.remote_transmission_request ? "#R" : "#");
  for (size_t index = 0; index < frame.can_data_length_code; index++) {
    snprintf(digits, sizeof digits, "%02X", frame.data[index]);
    text += digits;
  }
  return text;
}

}  // namespace

bool MockCan::setup_internal() {
  board_->on_write(CHANNEL, [this](oxrs::JsonView frames) -> oxrs::Problem {
    for (const oxrs::JsonView text : frames) {
      const auto frame = parse_frame(text.as_string());
      if (!frame) return "expected a list of frames such as \"00104041#02\"";
      incoming_.push_back(*frame);
    }
    return {};
  });
  return true;
}

canbus::Error MockCan::send_message(canbus::CanFrame *frame) {
  board_->record(CHANNEL, format_frame(*frame));
  return canbus::ERROR_OK;
}

canbus::Error MockCan::read_message(canbus::CanFrame *frame) {
  if (incoming_.empty()) return canbus::ERROR_NOMSG;
  *frame = incoming_.front();
  incoming_.pop_front();
  return canbus::ERROR_OK;
}

}  // namespace esphome::mock_can
