#include "multicast.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include <cerrno>

namespace esphome::mock_strip {

static int set_membership(int option, const network::IPAddress &group) {
  static const int MEMBER = ::socket(AF_INET, SOCK_DGRAM, 0);
  char text[network::IP_ADDRESS_BUFFER_SIZE];
  ip_mreq request{};
  inet_pton(AF_INET, group.str_to(text), &request.imr_multiaddr);
  const bool done = ::setsockopt(MEMBER, IPPROTO_IP, option, &request, sizeof(request)) == 0 || errno == EADDRINUSE;
  return done ? 0 : -1;
}

int join_group(const network::IPAddress &group) { return set_membership(IP_ADD_MEMBERSHIP, group); }
int leave_group(const network::IPAddress &group) { return set_membership(IP_DROP_MEMBERSHIP, group); }

}  // namespace esphome::mock_strip
