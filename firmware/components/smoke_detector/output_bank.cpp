#include "output_bank.h"

namespace esphome::smoke_detector {

static constexpr uint32_t RELAY_DEAD_TIME_MS = 500;
static constexpr uint32_t MOTOR_DEAD_TIME_MS = 2000;

void OutputBank::set_type(uint8_t pin, OutputType type, uint32_t now_ms) {
  Output &output = outputs_[pin];
  output.type = type;
  output.pending = false;
  if (output.on && !output.release) start_timer(output, now_ms);
}

void OutputBank::set_partner(uint8_t pin, uint8_t partner, uint32_t now_ms) {
  outputs_[pin].partner = partner == pin ? std::nullopt : std::optional(partner);
  if (partner != pin && in_use(pin) && in_use(partner)) {
    turn_off(pin, now_ms);
    turn_off(partner, now_ms);
  }
}

void OutputBank::turn_on(uint8_t pin, uint32_t now_ms) {
  if (blocked(pin)) return;
  for (uint8_t other = 0; other < PINS; other++) {
    if (interlocked(pin, other)) turn_off(other, now_ms);
  }
  Output &output = outputs_[pin];
  if (output.on) {
    start_timer(output, now_ms);
  } else {
    output.pending = true;
    start_if_clear(pin, now_ms);
  }
}

void OutputBank::turn_off(uint8_t pin, uint32_t now_ms) {
  Output &output = outputs_[pin];
  if (output.on) output.off_since_ms = now_ms;
  output.on = false;
  output.pending = false;
  output.release.reset();
}

void OutputBank::turn_all_off(uint32_t now_ms) {
  for (uint8_t pin = 0; pin < PINS; pin++) turn_off(pin, now_ms);
}

void OutputBank::lose(uint16_t last_levels, uint32_t now_ms) {
  turn_all_off(now_ms);
  for (uint8_t pin = 0; pin < PINS; pin++) {
    if (last_levels >> pin & 1) outputs_[pin].off_since_ms = now_ms;
  }
}

void OutputBank::pulse(uint8_t pin, uint32_t length_ms, uint32_t now_ms) {
  if (!can_pulse(pin)) return;
  Output &output = outputs_[pin];
  output.on = true;
  output.pending = false;
  output.release = Countdown{now_ms, length_ms};
}

void OutputBank::tick(uint32_t now_ms) {
  for (uint8_t pin = 0; pin < PINS; pin++) {
    Output &output = outputs_[pin];
    if (output.release && output.release->over(now_ms)) turn_off(pin, now_ms);
    if (output.off_since_ms && now_ms - *output.off_since_ms > MOTOR_DEAD_TIME_MS) output.off_since_ms.reset();
    if (output.pending) start_if_clear(pin, now_ms);
  }
}

bool OutputBank::blocked(uint8_t pin) const {
  if (outputs_[pin].type != OutputType::TIMER) return false;
  for (uint8_t other = 0; other < PINS; other++) {
    if (interlocked(pin, other) && in_use(other)) return true;
  }
  return false;
}

std::optional<uint8_t> OutputBank::partner_of(uint8_t pin) const {
  if (outputs_[pin].partner) return outputs_[pin].partner;
  for (uint8_t other = 0; other < PINS; other++) {
    if (interlocked(pin, other)) return other;
  }
  return std::nullopt;
}

uint16_t OutputBank::levels() const {
  uint16_t levels = 0;
  for (uint8_t pin = 0; pin < PINS; pin++) {
    if (outputs_[pin].on) levels |= 1U << pin;
  }
  return levels;
}

bool OutputBank::interlocked(uint8_t pin, uint8_t other) const {
  return outputs_[pin].partner == other || outputs_[other].partner == pin;
}

void OutputBank::start_if_clear(uint8_t pin, uint32_t now_ms) {
  Output &output = outputs_[pin];
  const uint32_t dead_time_ms = output.type == OutputType::MOTOR ? MOTOR_DEAD_TIME_MS : RELAY_DEAD_TIME_MS;
  for (uint8_t other = 0; other < PINS; other++) {
    const std::optional<uint32_t> &off_since_ms = outputs_[other].off_since_ms;
    if (interlocked(pin, other) && off_since_ms && now_ms - *off_since_ms <= dead_time_ms) return;
  }
  output.on = true;
  output.pending = false;
  start_timer(output, now_ms);
}

void OutputBank::start_timer(Output &output, uint32_t now_ms) {
  output.release.reset();
  if (output.type == OutputType::TIMER) output.release = Countdown{now_ms, output.timer_seconds * UINT32_C(1000)};
}

}  // namespace esphome::smoke_detector
