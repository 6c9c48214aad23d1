// The migration path, on the checked-in version 1 database and with steps of the test's own.

#include "cache/schema.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>

#include "cache/plans.hpp"

namespace relayout::cache {
namespace {

class SchemaTest : public testing::Test {
 protected:
  static std::string copy_of_version_1() {
    std::string copy = testing::TempDir() + "relayout-schema-" + std::to_string(getpid());
    std::filesystem::copy_file(TEST_DATA "/v1/plans.db", copy,
                               std::filesystem::copy_options::overwrite_existing);
    return copy;
  }
  ~SchemaTest() override { unlink(path.c_str()); }

  const std::string path = copy_of_version_1();
  Database database{path};
  std::vector<const char*> steps{schema_steps().begin(), schema_steps().end()};
};

TEST_F(SchemaTest, LaterStepsRunOnceAndKeepTheData) {
  steps.push_back("ALTER TABLE plans ADD COLUMN novel INTEGER DEFAULT 7");
  migrate(database, steps);
  migrate(database, steps);
  EXPECT_EQ(database.number("PRAGMA user_version"), std::ssize(steps));
  EXPECT_EQ(database.number("SELECT sum(novel) FROM plans"), 14);
  EXPECT_EQ(database.number("SELECT count(*) FROM profiles"), 2);
  EXPECT_THROW(migrate(database), StorageError);
}

TEST_F(SchemaTest, AFailedMigrationChangesNothing) {
  steps.insert(steps.end(), {"DELETE FROM plans", "not SQL"});
  EXPECT_THROW(migrate(database, steps), StorageError);
  EXPECT_EQ(database.number("PRAGMA user_version"), 1);
  EXPECT_EQ(database.number("SELECT count(*) FROM plans"), 2);
}

TEST_F(SchemaTest, RequestsWithOneHashKeepTheirOwnPlans) {
  migrate(database);
  PlanEvents events;
  Plans plans(database, 1 << 20, events,
              [](const std::string& warning) { ADD_FAILURE() << warning; });
  plans.put("same", "first request", "first plan", "");
  EXPECT_EQ(plans.find("same", "second request"), std::nullopt);
  plans.put("same", "second request", "second plan", "");
  EXPECT_EQ(plans.find("same", "first request"), "first plan");
  EXPECT_EQ(plans.find("same", "second request"), "second plan");
}

}  // namespace
}  // namespace relayout::cache
