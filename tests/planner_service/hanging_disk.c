// Preloaded, it makes SQLite's reads and syncs hang while the file HANG_WHILE exists.

#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static void hang(void) {
  const char* file = getenv("HANG_WHILE");
  while (file != NULL && access(file, F_OK) == 0) usleep(10000);
}

int fdatasync(int descriptor) {
  hang();
  return (int)syscall(SYS_fdatasync, descriptor);
}

ssize_t pread64(int descriptor, void* buffer, size_t size, off64_t offset) {
  hang();
  return syscall(SYS_pread64, descriptor, buffer, size, offset);
}
