// The public calls on files.

#include "runtime/files/array_store.hpp"

namespace relayout {
namespace {

using runtime::ArrayStore;

template <class ModeOf>
std::unique_ptr<ArrayStore> make_store(const Context& context,
                                       const std::shared_ptr<runtime::Session>& session,
                                       const std::string& path, ModeOf mode_of) {
  std::unique_ptr<ArrayStore> store;
  if (const auto fault =
          runtime::attempt([&] { store = std::make_unique<ArrayStore>(session, path, mode_of()); }))
    context.refuse(*fault);
  return store;
}

}  // namespace

ArrayFile Context::open(const std::string& path, std::string_view mode) {
  auto store = make_store(*this, session_, path, [&] {
    if (mode != "r" && mode != "w" && mode != "r+")
      relayout::refuse("cannot open '{}': the mode is '{}'; it must be r, w or r+", path, mode);
    using enum ArrayStore::Mode;
    return mode == "r" ? read : mode == "w" ? write : update;
  });
  store->open();
  return ArrayFile(std::move(store));
}

void Context::save(const std::string& path, ElementType type, const RawView& local,
                   const FileOptions& options) {
  make_store(*this, session_, path, [] {
    return ArrayStore::Mode::write;
  })->save_alone(type, local, options);
}

void Context::load(const std::string& path, ElementType type, const RawView& out,
                   const FileOptions& options) {
  open(path).load(type, out, options);
}

FileHeader Context::read_header(const std::string& path, const std::string& name) {
  return open(path).read_header(name);
}

ArrayFile::ArrayFile(std::unique_ptr<ArrayStore> store) : store_(std::move(store)) {}
ArrayFile::ArrayFile(ArrayFile&& other) noexcept = default;
ArrayFile& ArrayFile::operator=(ArrayFile&& other) noexcept = default;
ArrayFile::~ArrayFile() = default;

void ArrayFile::save(ElementType type, const RawView& local, const FileOptions& options) {
  store_->save(type, local, options);
}

void ArrayFile::load(ElementType type, const RawView& out, const FileOptions& options) {
  store_->load(type, out, options);
}

FileHeader ArrayFile::read_header(const std::string& name) { return store_->read_header(name); }
std::vector<std::string> ArrayFile::names() { return store_->names(); }
void ArrayFile::close() { store_->close(); }
int ArrayFile::rank() const { return store_->session().communicator().rank(); }

void ArrayFile::refuse_for_memory() const {
  store_->session().calls().agree({runtime::Vote::kFile, runtime::kOutOfMemory});
  throw runtime::kOutOfMemory;
}

}  // namespace relayout
