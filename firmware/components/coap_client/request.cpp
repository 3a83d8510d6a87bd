#include "request.h"

#include <algorithm>
#include <array>

#include "../oxrs/text.h"

namespace esphome::coap_client {

std::optional<Method> parse_method(std::string_view name) {
  constexpr std::array<std::string_view, 7> NAMES{"get", "post", "put", "delete", "fetch", "patch", "ipatch"};
  const auto found = std::ranges::find(NAMES, oxrs::lower_case(name));
  if (found == NAMES.end()) return {};
  return static_cast<Method>(found - NAMES.begin() + 1);
}

}  // namespace esphome::coap_client
