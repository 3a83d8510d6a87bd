#pragma once

#include "esphome/components/network/ip_address.h"

namespace esphome::mock_strip {

// Like lwIP's, these join for the whole machine: Linux then hands the group's datagrams to every socket on their port.
// Both return 0 on success.
int join_group(const network::IPAddress &group);
int leave_group(const network::IPAddress &group);

}  // namespace esphome::mock_strip
