// Rebuilds a graph without constants, aliases, repeated gates or nodes that no output needs.
//
// Gates are shared by structural hashing (Kuehlmann and Krohm, 1997), and a gate that only a gate of the same kind
// uses is merged into it. The result lists the inputs first, and then each stratum after those that it needs.
#include "graph.hpp"
#include "hashing.hpp"

#include <algorithm>

namespace xorsmc {

namespace {

// Calls `visit` on each strongly connected component that an output needs, operands first (Tarjan, 1972).
template <class Visit> void for_each_component(const Graph &graph, Visit visit) {
    constexpr int unseen = -1, finished = INT32_MAX;
    struct Frame {
        int node, next, place;
    };
    std::vector<int> lowest(graph.size(), unseen), waiting;
    std::vector<Frame> path;
    const auto enter = [&](int node) {
        path.push_back({node, graph.starts[node], lowest[node] = int(waiting.size())});
        waiting.push_back(node);
    };
    for (int output : graph.outputs) {
        if (lowest[std::abs(output)] == unseen)
            enter(std::abs(output));
        while (!path.empty()) {
            const auto [node, next, place] = path.back();
            if (next < graph.starts[node + 1]) {
                const int operand = std::abs(graph.operands[next]);
                if (lowest[operand] == unseen) {
                    enter(operand);
                } else {
                    lowest[node] = std::min(lowest[node], lowest[operand]);
                    ++path.back().next;
                }
                continue;
            }
            path.pop_back();
            tick(30);
            if (lowest[node] == place) {
                const std::span<int> members = std::span(waiting).subspan(place);
                std::ranges::sort(members); // In this order, a large cycle is read straight through memory.
                visit(members);
                for (int member : members)
                    lowest[member] = finished;
                waiting.resize(place);
            }
        }
    }
}

// Merges each gate that has one use into a user of the same kind. What was merged is left without operands.
Graph flattened(const Graph &graph) {
    const std::vector<int> uses = graph.uses();
    const auto merges = [&](int literal, int user) {
        const Kind kind = graph.kind_of(literal);
        return (kind == AND || kind == OR) && kind == graph.kind_of(user) && uses[std::abs(literal)] == 1 &&
               std::abs(literal) != TRUE;
    };
    std::vector<uint8_t> merged(graph.size());
    for (int node = 0; node < graph.size(); ++node, tick(4))
        for (int literal : graph.operands_of(node))
            merged[std::abs(literal)] |= merges(literal, node);
    Graph flat{graph.kinds, {0}, {}, {}, graph.levels, graph.decisions, graph.outputs};
    std::vector<int> pending;
    for (int node = 0; node < graph.size(); ++node) {
        for (pending.assign(!merged[node], node); !pending.empty();) {
            const int gate = pending.back();
            pending.pop_back();
            for (int place = graph.starts[std::abs(gate)]; place < graph.starts[std::abs(gate) + 1]; ++place) {
                const int literal = gate > 0 ? graph.operands[place] : -graph.operands[place];
                if (merged[std::abs(literal)]) {
                    pending.push_back(literal);
                } else {
                    flat.operands.push_back(literal);
                    flat.weights.push_back(graph.weights[place]);
                }
            }
        }
        flat.starts.push_back(int(flat.operands.size()));
        tick(8 * graph.operands_of(node).size());
    }
    return flat;
}

class Rebuilder {
public:
    Graph fresh;
    std::vector<int32_t> strata;

    explicit Rebuilder(const Graph &graph) : old(graph), image(old.size()), place_of(old.size(), outside) {
        add(AND, 0, 0, 0);
        image[TRUE] = add(AND, 0, 0, TRUE);
        const std::vector<int> uses = old.uses();
        for (int node = 0; node < old.size(); ++node, tick(4))
            if (old.kinds[node] == INPUT && uses[node])
                image[node] = add(INPUT, old.levels[node], old.decisions[node], fresh.size());
        for_each_component(old, [&](std::span<const int> members) {
            const int node = members[0];
            const auto is_node = [&](int literal) { return std::abs(literal) == node; };
            if (members.size() > 1 || std::ranges::any_of(old.operands_of(node), is_node))
                rebuild_cycle(members);
            else if (!image[node])
                image[node] = old.kinds[node] == SUM ? rebuilt_sum(node) : rebuilt_gate(node);
        });
        for (int output : old.outputs)
            fresh.outputs.push_back(mapped(output));
    }

private:
    static constexpr int outside = -1;
    const Graph &old;
    std::vector<int> image, place_of, scratch;
    Interner conjunctions, sums;
    std::vector<int> conjunction_literals, sum_nodes;

    int mapped(int literal) const { return literal > 0 ? image[literal] : -image[-literal]; }

    // Ends a node whose operands have been appended.
    int add(Kind kind, int64_t level, int decision, int stratum) {
        fresh.kinds.push_back(kind);
        fresh.starts.push_back(int(fresh.operands.size()));
        fresh.weights.resize(fresh.operands.size());
        fresh.levels.push_back(level);
        fresh.decisions.push_back(decision);
        strata.push_back(stratum);
        return fresh.size() - 1;
    }

    void sort_scratch() {
        std::ranges::sort(scratch, {}, [](int literal) { return 2 * int64_t(std::abs(literal)) + (literal < 0); });
        scratch.erase(std::unique(scratch.begin(), scratch.end()), scratch.end());
        tick(20 * scratch.size());
    }

    int rebuilt_gate(int node) {
        scratch.clear();
        for (int literal : old.operands_of(node))
            scratch.push_back(mapped(literal));
        return shared_gate(Kind(old.kinds[node]));
    }

    // The gate over `scratch`. An OR is looked up as the negated AND of its negated operands.
    int shared_gate(Kind kind) {
        const int sign = kind == AND ? 1 : -1;
        for (int &literal : scratch)
            literal *= sign;
        std::erase(scratch, TRUE);
        sort_scratch();
        const auto clash = [](int one, int other) { return one == -other; };
        if (scratch.empty())
            return sign * TRUE;
        if (scratch[0] == FALSE || std::ranges::adjacent_find(scratch, clash) != scratch.end())
            return sign * FALSE;
        if (scratch.size() == 1)
            return sign * scratch[0];
        const size_t index = conjunctions.intern(scratch);
        if (index == conjunction_literals.size()) {
            for (int literal : scratch)
                fresh.operands.push_back(sign * literal);
            conjunction_literals.push_back(sign * add(kind, 0, 0, fresh.size()));
        }
        return sign * conjunction_literals[index];
    }

    int rebuilt_sum(int node) {
        int64_t level = old.levels[node], total = 0;
        std::vector<int64_t> weights;
        scratch.clear();
        for (int place = old.starts[node]; place < old.starts[node + 1]; ++place) {
            const int literal = mapped(old.operands[place]);
            if (literal == TRUE) {
                level -= old.weights[place];
            } else if (literal != FALSE) {
                scratch.push_back(literal);
                total += weights.emplace_back(old.weights[place]);
            }
        }
        if (level <= 0 || level > total)
            return level <= 0 ? TRUE : FALSE;
        const int64_t least = std::ranges::min(weights);
        if (least >= level || total - least < level)
            return shared_gate(least >= level ? OR : AND);
        const size_t index = sums.intern(key_of_sum(weights, level));
        if (index == sum_nodes.size()) {
            fresh.operands.insert(fresh.operands.end(), scratch.begin(), scratch.end());
            fresh.weights.insert(fresh.weights.end(), weights.begin(), weights.end());
            sum_nodes.push_back(add(SUM, level, 0, fresh.size()));
        }
        return sum_nodes[index];
    }

    // Of the sum over `scratch`: its terms in the order of their literals, and then its level.
    std::vector<int> key_of_sum(std::span<const int64_t> weights, int64_t level) const {
        std::vector<std::pair<int, int64_t>> terms;
        for (size_t place = 0; place < weights.size(); ++place)
            terms.emplace_back(scratch[place], weights[place]);
        std::ranges::sort(terms);
        terms.emplace_back(0, level);
        std::vector<int> key;
        for (const auto &[literal, weight] : terms)
            key.insert(key.end(), {literal, int(weight >> 32), int(weight)});
        tick(30 * terms.size());
        return key;
    }

    void rebuild_cycle(std::span<const int> members) {
        for (size_t place = 0; place < members.size(); ++place)
            place_of[members[place]] = int(place);
        fix_constants(members);
        std::vector<int> kept;
        for (int node : members)
            if (!image[node] && !sole_operand(node))
                kept.push_back(node);
        const int stratum = fresh.size();
        for (size_t place = 0; place < kept.size(); ++place)
            image[kept[place]] = stratum + int(place);
        for (int node : members)
            resolve_alias(node);
        for (int node : kept) {
            scratch.clear();
            for (int literal : old.operands_of(node))
                if (!is_idle(literal, node))
                    scratch.push_back(mapped(literal));
            sort_scratch();
            fresh.operands.insert(fresh.operands.end(), scratch.begin(), scratch.end());
            add(Kind(old.kinds[node]), 0, 0, stratum);
        }
        for (int node : members)
            place_of[node] = outside;
    }

    // An operand changes nothing if it is constant, given that the gate is not, or if it is an OR's own self.
    bool is_idle(int literal, int node) const {
        return std::abs(mapped(literal)) == TRUE || literal == node || (image[node] && mapped(literal) == image[node]);
    }

    int sole_operand(int node) const {
        int found = 0;
        for (int literal : old.operands_of(node))
            if (!is_idle(literal, node) && std::exchange(found, literal))
                return 0;
        return found;
    }

    // No circle is made of aliases alone, as `fix_constants` has found those to be false.
    void resolve_alias(int node) {
        scratch.clear();
        int literal = node;
        while (!mapped(literal)) {
            scratch.push_back(literal);
            literal = sole_operand(literal);
        }
        for (int alias : scratch)
            image[alias] = mapped(literal);
    }

    // A member is constant if the least fixpoint has it with every open operand false, or lacks it with all true.
    void fix_constants(std::span<const int> members) {
        std::vector<int> first_user(members.size(), outside), next_user, users;
        for (size_t place = 0; place < members.size(); ++place)
            for (int literal : old.operands_of(members[place]))
                if (const int operand = place_of[std::abs(literal)]; operand != outside) {
                    require(literal > 0 && old.kinds[literal] != SUM, "expected no negation or sum in a cycle");
                    next_user.push_back(std::exchange(first_user[operand], int(users.size())));
                    users.push_back(int(place));
                }
        std::vector<int> missing(members.size()), derived;
        for (bool open_is_true : {false, true}) {
            derived.clear();
            for (size_t place = 0; place < members.size(); ++place)
                if ((missing[place] = missing_operands(members[place], open_is_true)) <= 0)
                    derived.push_back(int(place));
            for (size_t next = 0; next < derived.size(); ++next)
                for (int use = first_user[derived[next]]; use != outside; use = next_user[use])
                    if (--missing[users[use]] == 0)
                        derived.push_back(users[use]);
            for (size_t place = 0; place < members.size(); ++place)
                if ((missing[place] <= 0) != open_is_true)
                    image[members[place]] = open_is_true ? FALSE : TRUE;
            tick(20 * users.size());
        }
    }

    int missing_operands(int node, bool open_is_true) const {
        int missing = old.kinds[node] == AND ? int(old.operands_of(node).size()) : 1;
        for (int literal : old.operands_of(node))
            if (place_of[std::abs(literal)] == outside)
                missing -= open_is_true ? mapped(literal) != FALSE : mapped(literal) == TRUE;
        return missing;
    }
};

} // namespace

// Each round may leave work for the next: a gate that lost its other user, or a cycle that has come apart. A round on a
// large graph is dear, so there the last one must have removed a larger share.
Simplified simplified(const Graph &given) {
    const auto extent = [](const Graph &graph) { return int64_t(graph.kinds.size() + graph.operands.size()); };
    Simplified made;
    for (bool again = true; again;) {
        const bool is_first = made.strata.empty();
        const int64_t before = extent(is_first ? given : made.graph), negligible = before * before >> 23;
        const Graph flat = flattened(is_first ? given : made.graph);
        Rebuilder rebuilder(flat);
        made = {std::move(rebuilder.fresh), std::move(rebuilder.strata)};
        again = before - extent(made.graph) + is_first > negligible;
    }
    return made;
}

nb::tuple arrays_of(Simplified own) {
    auto &[graph, strata] = own;
    return nb::make_tuple(to_numpy(std::move(graph.kinds)), to_numpy(std::move(graph.starts)),
                          to_numpy(std::move(graph.operands)), to_numpy(std::move(graph.weights)),
                          to_numpy(std::move(graph.levels)), to_numpy(std::move(graph.decisions)),
                          to_numpy(std::move(graph.outputs)), to_numpy(std::move(strata)));
}

void bind_simplify(nb::module_ &module) {
    module.def("simplified", [](const Graph &graph) { return arrays_of(simplified(graph)); });
}

} // namespace xorsmc
