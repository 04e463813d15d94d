#include <algorithm>
#include <span>
#include <utility>

#include "solver/tape.hpp"

namespace tlsim {
namespace {

/// A leaf is computed from the frequency alone, just before its first use.
bool is_leaf(const Instruction& node) { return node.operation <= Operation::load; }
bool is_result(const Instruction& node) { return node.operation >= Operation::require; }

template <class Visit>
void for_each_operand(Instruction& node, Visit visit) {
  if (is_leaf(node)) return;
  for (Index* operand : {&node.a, &node.b, &node.c})
    if (*operand != no_index) visit(*operand);
}

/// How often each node is read on the way to a result. A product that is only added is fused into the sum.
std::vector<Index> count_uses(std::vector<Instruction>& nodes) {
  std::vector<Index> uses(nodes.size());
  for (std::size_t id = nodes.size(); id-- > 0;) {
    if (is_result(nodes[id])) uses[id] = 1;
    if (uses[id] > 0) for_each_operand(nodes[id], [&](Index operand) { ++uses[operand]; });
  }
  for (std::size_t id = 0; id < nodes.size(); ++id) {
    Instruction& node = nodes[id];
    if (uses[id] == 0 || node.operation != Operation::add) continue;
    const Instruction& term = nodes[node.b];
    if (term.operation != Operation::multiply || uses[node.b] != 1) continue;
    uses[node.b] = 0;
    node.operation = Operation::multiply_add;
    node.b = term.a;
    node.c = term.b;
  }
  return uses;
}

/// The steps in depth-first order, each right after those that it reads. That walks along a feedline, and
/// keeps the working set in the first cache.
std::vector<Index> step_order(std::vector<Instruction>& nodes, std::span<const Index> uses,
                              std::span<const Index> starts) {
  const auto steps = static_cast<Index>(starts.size() - 1);
  std::vector<Index> step_of(nodes.size());
  for (Index step = 0; step < steps; ++step)
    std::fill(step_of.begin() + starts[step], step_of.begin() + starts[step + 1], step);

  std::vector<Index> depths(steps);  // of the work behind each step
  for (Index id = 0; id < nodes.size(); ++id) {
    Index& depth = depths[step_of[id]];
    if (uses[id] == 0) continue;
    for_each_operand(nodes[id], [&](Index operand) {
      if (step_of[operand] != step_of[id]) depth = std::max(depth, depths[step_of[operand]] + 1);
    });
  }

  enum class State : std::uint8_t { waiting, opened, placed };
  std::vector<State> states(steps, State::waiting);
  std::vector<Index> order;
  std::vector<Index> stack;
  for (Index root = steps; root-- > 0;) {
    for (stack.push_back(root); !stack.empty();) {
      const Index step = stack.back();
      if (states[step] != State::waiting) {
        if (std::exchange(states[step], State::placed) == State::opened) order.push_back(step);
        stack.pop_back();
        continue;
      }
      states[step] = State::opened;
      const auto first_input = static_cast<std::ptrdiff_t>(stack.size());
      for (Index id = starts[step]; id < starts[step + 1]; ++id) {
        if (uses[id] == 0) continue;
        for_each_operand(nodes[id], [&](Index operand) {
          if (!is_leaf(nodes[operand]) && states[step_of[operand]] == State::waiting)
            stack.push_back(step_of[operand]);
        });
      }
      // The deepest input goes first, so that the results of the others occupy their slots only briefly.
      std::sort(stack.begin() + first_input, stack.end(),
                [&](Index a, Index b) { return std::pair(depths[a], a) < std::pair(depths[b], b); });
      stack.erase(std::unique(stack.begin() + first_input, stack.end()), stack.end());
    }
  }
  return order;
}

class SlotAllocator {
 public:
  SlotAllocator(std::vector<Instruction>& nodes, std::vector<Index>& uses, Program& program)
      : nodes_(nodes), uses_(uses), program_(program), slot_of_(nodes.size(), no_index) {}

  void emit(Index id) {
    Instruction instruction = nodes_[id];
    for_each_operand(instruction, [&](Index operand) {
      if (slot_of_[operand] == no_index) emit(operand);
    });
    for_each_operand(instruction, [&](Index& operand) {
      if (--uses_[operand] == 0) free_.push_back(slot_of_[operand]);
      operand = slot_of_[operand];
    });
    if (!is_result(instruction)) {
      if (free_.empty()) free_.push_back(static_cast<Index>(program_.slots++));
      instruction.to = slot_of_[id] = free_.back();
      free_.pop_back();
    }
    if (instruction.operation != Operation::require) program_.instructions.push_back(instruction);
    constexpr std::size_t pivots_without_overflow = 12;
    if (instruction.operation == Operation::invert && ++pivots_ % pivots_without_overflow == 0)
      program_.instructions.push_back({Operation::rescale, 0, 0, 0, 0, 0, 0, 0});
  }

 private:
  std::vector<Instruction>& nodes_;
  std::vector<Index>& uses_;
  Program& program_;
  std::vector<Index> slot_of_;
  std::vector<Index> free_;
  std::size_t pivots_ = 0;
};

}  // namespace

void schedule(std::vector<Instruction> nodes, std::vector<Index> step_starts, Program& program) {
  step_starts.push_back(static_cast<Index>(nodes.size()));
  std::vector<Index> uses = count_uses(nodes);
  program.instructions.reserve(nodes.size());
  SlotAllocator allocator(nodes, uses, program);
  for (const Index step : step_order(nodes, uses, step_starts))
    for (Index id = step_starts[step]; id < step_starts[step + 1]; ++id)
      if (uses[id] > 0 && !is_leaf(nodes[id])) allocator.emit(id);
}

}  // namespace tlsim
