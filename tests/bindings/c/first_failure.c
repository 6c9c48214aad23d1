/* Loads the C library as Python does, and lets its first exception come when there is no memory.
 *
 *   first_failure LIBRARY */

#include <dlfcn.h>
#include <relayout/relayout.h>
#include <stdio.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming) */
void* __libc_malloc(size_t bytes);
/* NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming) */

static volatile int is_exhausted = 0;

RELAYOUT_EXPORT void* malloc(size_t bytes) { return is_exhausted ? NULL : __libc_malloc(bytes); }

int main(int argc, char** argv) {
  void* const library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : NULL;
  if (library == NULL) return 2;
  __typeof__(relayout_split)* split;
  __typeof__(relayout_describe)* describe;
  __typeof__(relayout_validate)* validate;
  __typeof__(relayout_error_message)* message;
  *(void**)&split = dlsym(library, "relayout_split");
  *(void**)&describe = dlsym(library, "relayout_describe");
  *(void**)&validate = dlsym(library, "relayout_validate");
  *(void**)&message = dlsym(library, "relayout_error_message");
  const relayout_layout* const layout = split(2, (int64_t[]){800, 600}, (int[]){4, 3}, NULL);
  if (validate(layout) != RELAYOUT_OK) return 2;
  const char* text;
  is_exhausted = 1;
  const int status = describe(layout, &text);
  is_exhausted = 0;
  printf("%d %s\n", status, message());
  return 0;
}
