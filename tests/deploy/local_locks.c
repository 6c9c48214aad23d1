/* Preloaded, it grants every lock, as Lustre's localflock does to processes on different hosts. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/file.h>

int flock(int descriptor, int operation) {
  (void)descriptor;
  (void)operation;
  return 0;
}

int fcntl64(int descriptor, int command, ...) {
  if (command == F_SETLK || command == F_SETLKW) return 0;
  va_list rest;
  va_start(rest, command);
  void* const argument = va_arg(rest, void*);
  va_end(rest);
  int (*real)(int, int, ...);
  *(void**)&real = dlsym(RTLD_NEXT, "fcntl64");
  return real(descriptor, command, argument);
}
