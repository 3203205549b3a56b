// The graph that every problem is lowered to. `presolve/graph.py` says what its nodes mean.
#pragma once

#include "common.hpp"

#include <cstdlib>

namespace xorsmc {

enum Kind : uint8_t { INPUT, AND, OR, SUM };

enum Polarity : uint8_t { POSITIVE = 1, NEGATIVE = 2 };

// A literal is a node, or its negative. Node 0 is unused, and node 1 is true.
constexpr int TRUE = 1, FALSE = -1;

// An input's chances of being false and true, with its decision false and then with it true.
struct Law {
    double chances[2][2];

    double chance(bool decided) const { return chances[decided][1]; }
    bool is_random() const { return chances[0][0] * chances[0][1] != 0 || chances[1][0] * chances[1][1] != 0; }
    // Whether the input is likelier with its decision true. Near 1, only the chances of being false differ.
    bool rises() const { return chances[1][1] > chances[0][1] || chances[1][0] < chances[0][0]; }
};

struct Graph {
    std::vector<uint8_t> kinds;
    std::vector<int32_t> starts{0}, operands;
    std::vector<int64_t> weights;   // Beside the operands. Only a sum reads them.
    std::vector<int64_t> levels;    // The least that a true sum adds up to, or the index of an input's law.
    std::vector<int32_t> decisions; // The decision that sets an input's chance, or 0.
    std::vector<int32_t> outputs;

    int size() const { return int(kinds.size()); }

    std::span<const int32_t> operands_of(int node) const {
        return {operands.data() + starts[node], operands.data() + starts[node + 1]};
    }

    bool is_input(int literal) const { return kinds[std::abs(literal)] == INPUT; }

    // By De Morgan's laws, a negated AND is an OR of negated operands, and the other way round.
    Kind kind_of(int literal) const {
        const Kind kind = Kind(kinds[std::abs(literal)]);
        return literal > 0 || kind == INPUT || kind == SUM ? kind : kind == AND ? OR : AND;
    }

    // How often each node is an operand or an output.
    std::vector<int> uses() const {
        std::vector<int> found(size());
        for (const auto *literals : {&operands, &outputs})
            for (int literal : *literals)
                ++found[std::abs(literal)];
        tick(2 * operands.size());
        return found;
    }
};

struct Simplified {
    Graph graph;
    std::vector<int32_t> strata; // For each node, the first node of its stratum.
};

// See simplify.cpp.
Simplified simplified(const Graph &given);
nb::tuple arrays_of(Simplified own);

// A simplified graph, in which each gate is a set of rules: it is true if all of the body of some rule is.
//
// An AND that only one OR uses is that OR's rule, and no head of its own. A sum has one rule for each operand.
// Heads come after all that they need, except within a stratum of heads that all need each other.
struct Program : Graph {
    Program(Graph graph, std::vector<int32_t> strata, std::vector<Law> laws, int decision_count);

    std::vector<int32_t> strata; // For each node, the first node of its stratum.
    std::vector<Law> laws;
    int decision_count;

    std::vector<int> inputs, heads;
    std::vector<uint8_t> cyclic;
    std::vector<int> first_rule, head_of, first_literal{0}, literals;
    std::vector<int> first_watch, watches; // For each node, the rules whose bodies have it.

    // Each step takes so many times longer where the nodes do not fit the processor's caches.
    uint64_t slowdown() const { return size() < 1 << 13 ? 1 : size() < 1 << 17 ? 2 : 5; }
    bool is_cyclic() const { return std::ranges::count(cyclic, true) > 0; }
    int rule_count() const { return int(head_of.size()); }
    const Law &law_of(int input) const { return laws[levels[input]]; }
    bool same_stratum(int literal, int head) const { return strata[std::abs(literal)] == strata[head]; }
    int64_t weight_of(int rule) const { return weights[starts[head_of[rule]] + rule - first_rule[head_of[rule]]]; }

    // The literal of its decision that makes this literal of an input likelier, or 0.
    int raising_literal(int literal) const {
        const int input = std::abs(literal);
        return law_of(input).rises() == (literal > 0) ? decisions[input] : -decisions[input];
    }

    std::span<const int> body(int rule) const {
        return {literals.data() + first_literal[rule], literals.data() + first_literal[rule + 1]};
    }

    std::span<const int> watchers(int node) const {
        return {watches.data() + first_watch[node], watches.data() + first_watch[node + 1]};
    }

    // The heads of the stratum whose first head is at this place in `heads`.
    std::span<const int> stratum_at(size_t place) const {
        size_t end = place + 1;
        while (end < heads.size() && strata[heads[end]] == strata[heads[place]])
            ++end;
        return {heads.data() + place, heads.data() + end};
    }

    // For each stratum, the signs with which these outputs depend on it.
    std::vector<uint8_t> polarities(std::span<const int32_t> listed) const;

    void require_literals(std::span<const int32_t> listed) const;
    void require_plan(size_t length) const { require(length == size_t(decision_count), "expected every decision"); }

private:
    void check_order() const;
    void add_rule(int head, std::span<const int32_t> body);
    void index_watches();
};

// Literals of a program's outputs, each with its share of some total.
struct Rewards {
    Rewards(const Program &program, const Array<int32_t> &literals, const Array<double> &shares);

    std::vector<int32_t> literals;
    std::vector<double> shares;
};

} // namespace xorsmc
