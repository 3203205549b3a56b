// Variables are ordered as a depth-first walk from the outputs meets them, which keeps related ones close.
//
// Two things refine that. A module, which is a gate that shares nothing with the rest, becomes one variable
// (Dutuit and Rauzy, 1996). And a cycle is swept so that few heads have neighbours both behind and ahead, as in the
// frontier method (Sekine, Imai and Tani, 1995).
#include "variable_order.hpp"
#include "hashing.hpp"

#include <cmath>
#include <list>
#include <numeric>
#include <tuple>

namespace xorsmc {

namespace {

// Walks depth first from the roots. `enter` gives the nodes below one that it meets for the first time.
template <class Enter, class Meet, class Leave>
void walk(int size, std::vector<int> roots, Enter enter, Meet meet, Leave leave) {
    std::vector<uint8_t> seen(size);
    std::vector<int> pending(roots.rbegin(), roots.rend());
    while (!pending.empty()) {
        const int node = pending.back();
        pending.pop_back();
        tick(15);
        if (node < 0) {
            leave(-node);
            continue;
        }
        meet(node);
        if (!std::exchange(seen[node], true)) {
            pending.push_back(-node);
            const std::vector<int> below = enter(node);
            pending.insert(pending.end(), below.rbegin(), below.rend());
        }
    }
}

std::vector<int> nodes_of(std::span<const int> literals) {
    std::vector<int> nodes;
    for (int literal : literals)
        nodes.push_back(std::abs(literal));
    return nodes;
}

// A gate is a module if everything below it is met only while the walk is within it.
std::vector<uint8_t> modules_of(const Program &program, bool without_decisions) {
    struct Dates {
        int first = 0, last = 0, left = 0, earliest = INT32_MAX, latest = 0, inputs = 0;
        bool is_decided = false;
    };
    std::vector<Dates> dates(program.size());
    int clock = 0, inputs = 0;
    const auto enter = [&](int node) {
        dates[node].first = clock;
        dates[node].inputs = -inputs;
        inputs += program.is_input(node);
        return nodes_of(program.operands_of(node));
    };
    const auto leave = [&](int node) {
        dates[node].left = ++clock;
        dates[node].inputs += inputs;
    };
    walk(program.size(), nodes_of(program.outputs), enter, [&](int node) { dates[node].last = ++clock; }, leave);
    for (int node = TRUE; node < program.size(); ++node) {
        Dates &stratum = dates[program.strata[node]];
        stratum.is_decided |= program.decisions[node] != 0;
        for (int literal : program.operands_of(node)) {
            const Dates &own = dates[std::abs(literal)], &below = dates[program.strata[std::abs(literal)]];
            stratum.earliest = std::min({stratum.earliest, own.first, below.earliest});
            stratum.latest = std::max({stratum.latest, own.last, below.latest});
            stratum.is_decided |= below.is_decided;
        }
    }
    std::vector<uint8_t> is_module(program.size());
    for (int head : program.heads) {
        const Dates &own = dates[head];
        const bool is_most = 4 * own.inputs > 3 * inputs; // It would save little, and double the cost of a pass.
        is_module[head] = !program.cyclic[head] && own.earliest > own.first && own.latest < own.left && own.inputs &&
                          !is_most && !(without_decisions && own.is_decided);
    }
    for (int literal : program.outputs)
        is_module[std::abs(literal)] = false;
    return is_module;
}

// An order of some heads in which few have neighbours on both sides, from several greedy tries.
class Sweep {
public:
    static constexpr int widest = 40; // No diagram of a wider sweep would fit any memory.
    std::vector<int> order;           // The heads as they enter the frontier.
    int width = widest + 1;

    Sweep(const Program &program, std::span<const int> heads, uint64_t seed) : around(heads.size()) {
        for (size_t place = 0; place < heads.size(); ++place)
            for (int rule = program.first_rule[heads[place]]; rule < program.first_rule[heads[place] + 1]; ++rule)
                for (int literal : program.body(rule))
                    if (const auto found = std::ranges::lower_bound(heads, std::abs(literal));
                        found != heads.end() && *found == std::abs(literal) && *found != heads[place]) {
                        around[place].push_back(int(found - heads.begin()));
                        around[found - heads.begin()].push_back(int(place));
                    }
        for (std::vector<int> &others : around) {
            std::ranges::sort(others);
            others.erase(std::unique(others.begin(), others.end()), others.end());
            tick(60 * others.size());
        }
        const uint64_t start = ticks;
        for (size_t tries = 0; tries < std::min<size_t>(4 * heads.size(), 400) && (tries < 2 || worth(ticks - start));
             ++tries)
            attempt(keyed(seed, tries), int(tries % 3) - 1);
        for (int &place : order)
            place = heads[place];
        if (order.empty())
            order = {heads.begin(), heads.end()};
    }

private:
    std::vector<std::vector<int>> around;
    double least_states = INFINITY;

    // Looking for an order may take about as long as the diagram of the best one, up to a hundredth of a second.
    bool worth(uint64_t spent) const { return double(spent) < std::min(100 * least_states, 1e7); }

    // Always the head that leaves the smallest frontier. `age` says whether ties go to old neighbours or to new ones.
    void attempt(uint64_t key, int age) {
        const int size = int(around.size());
        std::vector<int> ahead, dates(size, -1), entered, frontier;
        for (const std::vector<int> &others : around)
            ahead.push_back(int(others.size()));
        tick(2 * size);
        double states = 0;
        int most = 0;
        for (int start = int(mixed(key) % size); int(entered.size()) < size;) {
            while (dates[start] >= 0)
                start = (start + 1) % size;
            const int head =
                frontier.empty() ? start : best_neighbour(frontier, ahead, dates, keyed(key, entered.size()), age);
            dates[head] = int(entered.size());
            entered.push_back(head);
            frontier.push_back(head);
            most = std::max(most, int(frontier.size()));
            for (int other : around[head])
                --ahead[other];
            std::erase_if(frontier, [&](int other) { return !ahead[other]; });
            if (most > widest || (states += std::pow(3.0, double(frontier.size()))) >= least_states)
                return;
        }
        std::tie(least_states, width, order) = std::tuple(states, most, entered);
    }

    int best_neighbour(const std::vector<int> &frontier, const std::vector<int> &ahead, const std::vector<int> &dates,
                       uint64_t key, int age) const {
        std::tuple best{INT32_MAX, 0, 0, uint64_t(0), 0};
        for (int member : frontier)
            for (int head : around[member]) {
                if (dates[head] >= 0)
                    continue;
                int growth = ahead[head] > 0, behind = 0, oldest = INT32_MAX;
                for (int other : around[head])
                    if (dates[other] >= 0) {
                        growth -= ahead[other] == 1;
                        ++behind;
                        oldest = std::min(oldest, dates[other]);
                    }
                tick(10 + 2 * around[head].size());
                best = std::min(best, std::tuple(growth, -behind, age * oldest, keyed(key, head), head));
            }
        return std::get<4>(best);
    }
};

class Orderer {
public:
    Orderer(const Program &program_, OrderSettings settings, VariableOrder &result_)
        : program(program_), result(result_), heuristic(settings.heuristic),
          is_module(modules_of(program, settings.decisions_first)), dates(program.size(), -1),
          priorities(program.size()) {
        prioritise();
        int depth = 0;
        std::vector<std::list<int>::iterator> places(program.size(), listed.end());
        const auto is_placed = [&](int node) { return places[node] != listed.end(); };
        const auto meet = [&](int node) {
            if (heuristic % HEURISTICS == INTERLEAVED && is_placed(node))
                cursor = std::next(places[node]);
        };
        const auto enter = [&](int node) {
            result.is_inner[node] = depth > 0;
            if (program.is_input(node) || is_module[node])
                places[node] = place(node);
            depth += is_module[node];
            std::vector<int> operands = below(node);
            if (heuristic % HEURISTICS == INTERLEAVED)
                std::ranges::stable_partition(operands, is_placed);
            return operands;
        };
        const auto leave = [&](int node) {
            depth -= is_module[node];
            if (!is_placed(node) && cursor != listed.begin())
                places[node] = std::prev(cursor); // A gate that is met again stands where its last variable does.
        };
        walk(program.size(), roots(), enter, meet, leave);
        result.variables.assign(listed.begin(), listed.end());
        if (settings.decisions_first)
            std::ranges::stable_partition(result.variables, [&](int node) { return program.decisions[node] != 0; });
    }

private:
    // When interleaved, a new variable goes right after the last old one that was met (Fujii, Ootomo and Hori, 1993).
    enum Heuristic { SHARED_FIRST, LIGHT_FIRST, DEEP_FIRST, SWEEP_ALL, INTERLEAVED, HEURISTICS };

    const Program &program;
    VariableOrder &result;
    int heuristic;
    std::vector<uint8_t> is_module;
    std::vector<int> dates; // When each swept head enters the frontier.
    std::vector<double> priorities;
    std::list<int> listed;
    std::list<int>::iterator cursor = listed.end(); // The next variable goes before this one.

    // A bound lets a decision see the coins above it, so a plain decision goes above the coin next to it.
    std::list<int>::iterator place(int node) {
        const auto is_coin = [&](int other) { return program.is_input(other) && !program.decisions[other]; };
        const bool is_plain = program.decisions[node] && !program.law_of(node).is_random();
        const bool overtakes = is_plain && cursor != listed.begin() && is_coin(*std::prev(cursor));
        return listed.insert(overtakes ? std::prev(cursor) : cursor, node);
    }

    // The operands of a gate are visited by rising priority.
    void prioritise() {
        const std::vector<int> uses = program.uses();
        std::vector<double> leaves(program.size()), depths(program.size());
        for (int node = TRUE; node < program.size(); ++node) {
            for (int literal : program.operands_of(node)) {
                leaves[node] += leaves[std::abs(literal)];
                depths[node] = std::max(depths[node], depths[std::abs(literal)] + 1);
            }
            if (program.is_input(node) || is_module[node])
                leaves[node] = 1, depths[node] = 0;
            const double noise = heuristic < HEURISTICS ? 1 : 1 + double(keyed(heuristic, node) >> 11) * 0x1p-52;
            const double choices[] = {-uses[node] + (depths[node] ? 0 : 1e9), leaves[node], -depths[node], 0,
                                      -depths[node]};
            priorities[node] = choices[heuristic % HEURISTICS] * noise;
        }
    }

    std::vector<int> roots() {
        std::vector<int> found;
        if (heuristic % HEURISTICS == SWEEP_ALL) {
            std::vector<int> heads;
            std::ranges::copy_if(program.heads, std::back_inserter(heads),
                                 [&](int head) { return !is_within_label(head); });
            if (!heads.empty())
                found = labels_along(Sweep(program, heads, heuristic));
        }
        for (int literal : program.outputs)
            found.push_back(std::abs(literal));
        return found;
    }

    // Modules, what lies within them, and gates of inputs alone are the labels of arcs, and are not swept.
    bool is_within_label(int head) {
        if (in_module.empty()) {
            in_module = is_module;
            for (int node = program.size(); node-- > TRUE;)
                for (int literal : program.operands_of(node))
                    in_module[program.strata[std::abs(literal)]] |= in_module[program.strata[node]];
        }
        const auto first = program.literals.begin() + program.first_literal[program.first_rule[head]];
        const auto last = program.literals.begin() + program.first_literal[program.first_rule[head + 1]];
        return in_module[program.strata[head]] || (!program.cyclic[head] && std::all_of(first, last, [&](int literal) {
                   return program.is_input(literal);
               }));
    }
    std::vector<uint8_t> in_module;

    std::vector<int> below(int node) {
        if (!program.cyclic[node]) {
            std::vector<int> operands = nodes_of(program.operands_of(node));
            std::ranges::stable_sort(operands, {}, [&](int operand) { return priorities[operand]; });
            return operands;
        }
        const auto first = std::ranges::lower_bound(program.heads, program.strata[node]);
        if (first == program.heads.end() || dates[*first] >= 0 || !program.same_stratum(*first, node))
            return {};
        return labels_along(Sweep(program, program.stratum_at(first - program.heads.begin()), heuristic));
    }

    // The other literals of the swept heads' rules, each rule at the date of its latest head, and the latest first.
    std::vector<int> labels_along(const Sweep &sweep) {
        std::vector<std::tuple<int, int, int>> dated;
        std::vector<int> own(sweep.order);
        std::ranges::sort(own);
        for (size_t place = 0; place < sweep.order.size(); ++place) {
            dates[sweep.order[place]] = int(place);
            result.widths[program.strata[sweep.order[place]]] = sweep.width;
        }
        for (int head : sweep.order)
            for (int rule = program.first_rule[head]; rule < program.first_rule[head + 1]; ++rule) {
                int latest = dates[head], earliest = latest;
                for (int node : nodes_of(program.body(rule)))
                    if (std::ranges::binary_search(own, node)) {
                        latest = std::max(latest, dates[node]);
                        earliest = std::min(earliest, dates[node]);
                    }
                for (int node : nodes_of(program.body(rule)))
                    if (!std::ranges::binary_search(own, node))
                        dated.emplace_back(-latest, -earliest, node);
                tick(200);
            }
        std::ranges::sort(dated);
        std::vector<int> labels;
        for (const auto &[latest, earliest, node] : dated)
            labels.push_back(node);
        return labels;
    }
};

} // namespace

VariableOrder::VariableOrder(const Program &program, OrderSettings settings)
    : levels(program.size(), -1), is_inner(program.size()), widths(program.size()) {
    require(settings.heuristic >= 0, "expected a heuristic's number");
    Orderer(program, settings, *this);
    for (size_t level = 0; level < variables.size(); ++level)
        levels[variables[level]] = int(level);
}

} // namespace xorsmc
