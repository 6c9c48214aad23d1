#pragma once

#include <map>

#include "runtime/schedule/set_maker.hpp"

// An *offer* tells a receiver what one rank's list has of a holding of its own. The receiver then
// decides what is read from whom.

namespace relayout::runtime {

/// By sender. Each is in the target's order, and then in that of the sender's list.
using Offers = std::map<int, planning::Listing>;

/// Makes the products that a rank receives from a source of lists.
class OfferTaker {
 public:
  explicit OfferTaker(Products& products) : products_(products), sets_(products) {}

  /// `to` is in that one of this rank's cells.
  void take(int cell, const planning::Holding& to, Offers offers);

  /// By sender: the elements that it has offered in vain, as another's are read.
  const std::map<int, Index>& unread() const { return unread_; }

 private:
  /// A part of the other axes, of which each sender has all or nothing.
  struct Column {
    planning::Region region;
    std::vector<int> senders;
  };

  planning::Holding box_of(int sender) const;
  std::vector<Column> cut_columns(const planning::Holding& to, const Offers& offers) const;
  /// The target's local indices on the axis of the lists.
  Range wanted(const planning::Holding& to) const;
  void take_column(int cell, const planning::Holding& to, std::span<const int> senders,
                   Offers& offers, bool is_last);
  void receive(int cell, const planning::Holding& to, int sender, Term term,
               planning::Listing pairs);

  Products& products_;
  SetMaker sets_;
  std::map<int, Index> unread_;
};

}  // namespace relayout::runtime
