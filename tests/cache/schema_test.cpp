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
  Plans plans(database, 1 << 20, {});
  const auto put = [&](const char* request, const char* plan) {
    StoredPlan stored = StoredPlan::of(request, plan, "");
    stored.entry.hash = "same";
    plans.write(std::array{std::make_shared<const StoredPlan>(stored)});
  };
  put("first request", "first plan");
  EXPECT_EQ(plans.find("same", "second request"), nullptr);
  put("second request", "second plan");
  EXPECT_EQ(plans.find("same", "first request")->plan, "first plan");
  EXPECT_EQ(plans.find("same", "second request")->plan, "second plan");
}

TEST_F(SchemaTest, AClearThatIsCutShortGoesOnAfterARestart) {
  migrate(database);
  const auto plan = [](int n) {
    return std::array{std::make_shared<const StoredPlan>(
        StoredPlan::of(std::to_string(n), std::string(1 << 20, 'p'), ""))};
  };
  Plans first(database, 1 << 30, {});
  for (int n = 0; n < 10; ++n) first.write(plan(n));
  EXPECT_EQ(first.clear(), 12);
  first.write(plan(10));
  first.shrink();
  ASSERT_GT(database.number("SELECT count(*) FROM plans"), 1);

  Plans second(database, 1 << 30, {});
  EXPECT_EQ(second.count(), 1);
  EXPECT_EQ(second.find(hash_of("0"), "0"), nullptr);
  while (second.has_excess()) second.shrink();
  EXPECT_NE(second.find(hash_of("10"), "10"), nullptr);
  EXPECT_EQ(database.number("SELECT count(*) FROM plan_data"), 1);
  EXPECT_EQ(database.number("SELECT count(*) FROM settings WHERE key = 'cleared'"), 0);
}

}  // namespace
}  // namespace relayout::cache
