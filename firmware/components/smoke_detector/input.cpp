#include "input.h"

#include <iterator>
#include <utility>

namespace esphome::smoke_detector {

// Each time must be exceeded, not only reached.
static constexpr uint32_t BUTTON_PRESS_MS = 15;
static constexpr uint32_t BUTTON_RELEASE_MS = 30;
static constexpr uint32_t ACTIVE_MS = 50;
static constexpr uint32_t INACTIVE_MS = 100;
static constexpr uint32_t NEXT_CLICK_MS = 200;
static constexpr uint32_t HOLD_MS = 500;

static constexpr const char *CLICK_EVENTS[] = {"single", "double", "triple", "quad", "penta"};

void Input::set_type(InputType type) {
  if (type != type_) {
    clicks_ = 0;
    holding_ = false;
  }
  type_ = type;
  repeat();
}

void Input::repeat() {
  repeat_ = active_ && has_state();
  if (repeat_) last_sample_.reset();
}

void Input::lose() {
  known_ = false;
  clicks_ = 0;
  last_sample_.reset();
  repeat();
}

const char *Input::sample(bool high, uint32_t now_ms) {
  const bool active = high == invert_;
  if (std::exchange(last_sample_, active) != active) steady_since_ms_ = now_ms;

  const uint32_t steady_ms = now_ms - steady_since_ms_;
  if (steady_ms <= debounce_ms(active)) return nullptr;

  known_ = true;
  const bool repeat = std::exchange(repeat_, false);
  if (active != active_ || repeat) {
    active_ = active;
    steady_since_ms_ = now_ms;
    return edge_event();
  }
  return type_ == InputType::BUTTON ? button_event(steady_ms) : nullptr;
}

const char *Input::state_event() const {
  if (!known_ || !has_state()) return nullptr;
  if (type_ == InputType::CONTACT) return active_ ? "closed" : "open";
  return active_ ? "on" : "off";
}

uint32_t Input::debounce_ms(bool active) const {
  if (type_ == InputType::BUTTON) return active ? BUTTON_PRESS_MS : BUTTON_RELEASE_MS;
  return active ? ACTIVE_MS : INACTIVE_MS;
}

const char *Input::edge_event() {
  switch (type_) {
    case InputType::CONTACT:
    case InputType::SWITCH:
      return state_event();
    case InputType::TOGGLE:
      return "toggle";
    case InputType::PRESS:
      return active_ ? "press" : nullptr;
    case InputType::BUTTON:
      break;
  }
  if (active_) return nullptr;
  if (std::exchange(holding_, false)) return "release";
  if (clicks_ < std::size(CLICK_EVENTS)) clicks_++;
  return nullptr;
}

const char *Input::button_event(uint32_t steady_ms) {
  if (active_ && !holding_ && steady_ms > HOLD_MS) {
    holding_ = true;
    clicks_ = 0;
    return "hold";
  }
  if (!active_ && clicks_ > 0 && steady_ms > NEXT_CLICK_MS) return CLICK_EVENTS[std::exchange(clicks_, 0) - 1];
  return nullptr;
}

}  // namespace esphome::smoke_detector
