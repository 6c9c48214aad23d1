// A cable with latency, for kernels without netem. It makes two tap devices, and goes on in the
// background, passing each frame from one to the other after a delay. scripts/cluster runs it.
//
//   delay_line DEVICE DEVICE MICROSECONDS

#include <fcntl.h>
#include <linux/if.h>
#include <linux/if_tun.h>
#include <poll.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <string_view>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;

struct Frame {
  Clock::time_point due;
  int device;
  std::vector<char> bytes;
};

/// Frames stay as large as TCP made them, or two cores could not carry gigabits.
int make_tap(std::string_view name) {
  const int device = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
  ifreq request = {};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_flags = IFF_TAP | IFF_NO_PI | IFF_VNET_HDR;
  if (device < 0 || ioctl(device, TUNSETIFF, &request) != 0 ||
      ioctl(device, TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4) != 0) {
    std::perror("delay_line: cannot make a tap device");
    std::exit(1);
  }
  return device;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) {
    std::fputs("usage: delay_line DEVICE DEVICE MICROSECONDS\n", stderr);
    return 2;
  }
  std::array<pollfd, 2> ends = {{{make_tap(argv[1]), POLLIN, 0}, {make_tap(argv[2]), POLLIN, 0}}};
  const std::chrono::microseconds delay(std::atoi(argv[3]));
  if (daemon(0, 0) != 0) return 1;
  // Ranks spin on every core.
  const sched_param urgent = {1};
  sched_setscheduler(0, SCHED_FIFO, &urgent);

  std::deque<Frame> line;
  std::vector<char> frame(1 << 17);
  for (;;) {
    for (; !line.empty() && line.front().due <= Clock::now(); line.pop_front()) {
      // A frame that the device refuses is lost, as on any cable.
      const Frame& next = line.front();
      [[maybe_unused]] const ssize_t sent =
          write(next.device, next.bytes.data(), next.bytes.size());
    }
    const std::chrono::nanoseconds wait =
        line.empty() ? std::chrono::seconds(1)
                     : std::max(line.front().due - Clock::now(), Clock::duration());
    const timespec timeout = {wait.count() / 1'000'000'000, wait.count() % 1'000'000'000};
    ppoll(ends.data(), ends.size(), &timeout, nullptr);
    for (const int end : {0, 1}) {
      if ((ends[end].revents & POLLIN) == 0) continue;
      const ssize_t size = read(ends[end].fd, frame.data(), frame.size());
      if (size <= 0) continue;
      line.push_back({Clock::now() + delay, ends[1 - end].fd, {frame.data(), frame.data() + size}});
    }
  }
}
