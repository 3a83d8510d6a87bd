#include "sd16.h"

#include <utility>

namespace esphome::smoke_detector {

static constexpr uint32_t CHIP_CHECK_MS = 500;

Sd16::Sd16(Bus &bus)
    : input_expander_(bus, 0x20, Expander::Direction::INPUTS),
      outputs_{{{{bus, 0x21, Expander::Direction::OUTPUTS}}, {{bus, 0x22, Expander::Direction::OUTPUTS}}}} {}

void Sd16::poll(uint32_t now_ms) {
  check_chips(now_ms);
  sample_inputs(now_ms);
  for (OutputChip &chip : outputs_) chip.bank.tick(now_ms);
  flush(now_ms);

  const uint32_t health = known_parts();
  if (std::exchange(last_health_, health) != health) on_health_change();
}

void Sd16::flush(uint32_t now_ms) {
  for (uint8_t number = 0; number < outputs_.size(); number++) flush_chip(number, now_ms);
}

void Sd16::switch_all_off(uint32_t now_ms) {
  for (OutputChip &chip : outputs_) chip.bank.turn_all_off(now_ms);
  flush(now_ms);
}

bool Sd16::all_chips_present() const {
  return input_expander_.present() && outputs_[0].expander.present() && outputs_[1].expander.present();
}

void Sd16::check_chips(uint32_t now_ms) {
  if (next_check_ && !next_check_->over(now_ms)) return;
  next_check_ = Countdown{now_ms, CHIP_CHECK_MS};
  input_expander_.check();
  for (OutputChip &chip : outputs_) chip.expander.check();
}

void Sd16::sample_inputs(uint32_t now_ms) {
  const std::optional<uint16_t> levels = input_expander_.read();
  for (int pin = 0; pin < PORTS; pin++) {
    Input &input = inputs_[pin];
    if (!levels) {
      input.lose();
    } else if (const char *event = input.sample((*levels >> pin & 1) != 0, now_ms)) {
      on_event((pin + 1) * CHANNELS_PER_PORT, event);
    }
  }
}

void Sd16::flush_chip(uint8_t number, uint32_t now_ms) {
  OutputChip &chip = outputs_[number];
  if (chip.expander.present() && chip.bank.levels() != chip.written) chip.expander.write(chip.bank.levels());
  if (!chip.expander.present()) {
    chip.bank.lose(chip.written, now_ms);
    return;
  }

  const uint16_t levels = chip.bank.levels();
  const uint16_t changed = std::exchange(chip.written, levels) ^ levels;
  for (uint8_t pin = 0; pin < OutputBank::PINS; pin++) {
    if (changed >> pin & 1) on_event(OutputPin{number, pin}.index(), chip.bank[pin].on ? "on" : "off");
  }
}

/// One bit for each input and each output chip whose state is known.
uint32_t Sd16::known_parts() const {
  uint32_t known = 0;
  for (const Input &input : inputs_) known = known << 1 | input.active().has_value();
  for (const OutputChip &chip : outputs_) known = known << 1 | chip.expander.present();
  return known;
}

}  // namespace esphome::smoke_detector
