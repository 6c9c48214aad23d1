/* Preloaded, it notes each write and each read in the file that FILE_LOG names. A line has
 * the rank, r or w, the offset and the bytes. */

/* NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming) */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static ssize_t note(char way, off_t at, ssize_t bytes) {
  FILE* const log = bytes > 0 ? fopen(getenv("FILE_LOG"), "a") : NULL;
  if (log == NULL) return bytes;
  fprintf(log, "%s %c %ld %ld\n", getenv("OMPI_COMM_WORLD_RANK"), way, (long)at, (long)bytes);
  fclose(log);
  return bytes;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
ssize_t pread(int file, void* data, size_t bytes, off_t at) {
  return note('r', at, syscall(SYS_pread64, file, data, bytes, at));
}

ssize_t pread64(int file, void* data, size_t bytes, off_t at) {
  return pread(file, data, bytes, at);
}

ssize_t pwrite(int file, const void* data, size_t bytes, off_t at) {
  return note('w', at, syscall(SYS_pwrite64, file, data, bytes, at));
}

ssize_t pwritev(int file, const struct iovec* parts, int count, off_t at) {
  return note('w', at, syscall(SYS_pwritev, file, parts, count, at, 0L));
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
