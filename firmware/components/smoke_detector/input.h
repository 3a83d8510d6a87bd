#pragma once

#include <cstdint>
#include <optional>

namespace esphome::smoke_detector {

enum class InputType : uint8_t { BUTTON, CONTACT, PRESS, SWITCH, TOGGLE };

/// Indexed by InputType.
inline constexpr const char *INPUT_TYPE_NAMES[] = {"button", "contact", "press", "switch", "toggle"};

/// Debounces one pin and names its events, with the words and the timing of OXRS.
class Input {
 public:
  /// Also makes an active contact or switch repeat its event, which is how a stock OXRS client asks for the state.
  void set_type(InputType type);
  void set_invert(bool invert) { invert_ = invert; }

  /// Takes one sample of the pin. Returns the event that it completes, or nullptr.
  const char *sample(bool high, uint32_t now_ms);
  /// The pin cannot be read. The state is unknown until it has been steady again.
  void lose();
  /// Makes an active contact or switch send its event again.
  void repeat();

  InputType type() const { return type_; }
  /// A contact or a switch has a state, and can carry an alarm. The other types only have events.
  bool has_state() const { return type_ == InputType::CONTACT || type_ == InputType::SWITCH; }
  /// The event that tells the state, or nullptr if there is none or it is unknown.
  const char *state_event() const;
  /// The debounced state, if it is known.
  std::optional<bool> active() const { return known_ ? std::optional(active_) : std::nullopt; }

 private:
  uint32_t debounce_ms(bool active) const;
  const char *edge_event();
  const char *button_event(uint32_t steady_ms);

  InputType type_{InputType::CONTACT};
  bool invert_{false};

  std::optional<bool> last_sample_;
  uint32_t steady_since_ms_{0};
  bool active_{false};
  bool known_{false};
  bool repeat_{false};
  bool holding_{false};
  uint8_t clicks_{0};
};

}  // namespace esphome::smoke_detector
