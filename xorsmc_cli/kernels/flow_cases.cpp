// The expected largest flow, by splitting cases on coins until the flow no longer depends on the others.
//
// In a case, some arcs must be present and more may be. Their two flows bound it, and where those agree it is closed
// (Doulliez and Jamoulle, 1972). Otherwise an arc that the larger flow needs is traced back to a coin. That passes over
// the coins which cannot matter, such as those of a table's other rows. The cases that leave most in doubt go first, so
// that the bounds soon meet where failures are rare.
#include "flows.hpp"
#include "simulation.hpp"

#include <queue>

namespace xorsmc {

namespace {

class Cases : Simulation {
public:
    Cases(const Program &program_, const Network &network_, Array<int32_t> literals_)
        : Simulation(program_), network(network_), residual(network), literals(copied(literals_)),
          must(cleared<Lanes>(program.size())), may(cleared<Lanes>(program.size())), stamps(program.size()) {
        program.require_literals(literals);
        require(literals.size() == size_t(network.size()), "expected a literal for each arc");
    }

    // Bounds on the expected flow of every completion of a partial plan, after about so many ticks.
    nb::tuple bounds(Array<int8_t> signs_, uint64_t budget) {
        program.require_plan(signs_.size());
        signs = copied(signs_);
        cases.assign(1, {0, 0, 1, 0, 0});
        open = {};
        closed = {};
        const uint64_t start = ticks;
        examine({0});
        while (!open.empty() && open.top().first * double(open.size()) > negligible * closed.low &&
               ticks - start < budget && cases.size() < most_cases)
            examine(split());
        Sums all = closed;
        while (!open.empty()) {
            Sums part;
            for (int taken = 0; taken < Lanes::size && !open.empty(); ++taken, open.pop())
                part.add(cases[open.top().second]);
            all += part;
            tick(100 * Lanes::size);
        }
        return nb::make_tuple(all.low, all.doubt);
    }

private:
    static constexpr double negligible = 0x1p-60, tiny = 0x1p-900; // A product below the second may have lost digits.
    static constexpr size_t most_cases = 1 << 21;

    struct Case {
        int parent, literal; // It is its parent with this literal of a coin true.
        double weight, low, doubt;
        int coin = 0; // The one to split it on.
    };

    // They are added up batch by batch, which keeps their rounding small.
    struct Sums {
        double low = 0, doubt = 0;

        void add(const Case &own) {
            const double sure = own.weight * own.low, doubted = own.weight * own.doubt;
            low += sure < tiny ? 0 : sure;
            doubt += (own.low > 0 && sure < tiny ? tiny : 0) + (own.doubt > 0 ? std::max(doubted, tiny) : 0);
        }
        void operator+=(const Sums &other) { *this = {low + other.low, doubt + other.doubt}; }
    };

    const Network &network;
    Residual residual;
    std::vector<int32_t> literals;
    Values must, may;
    std::vector<int8_t> signs;
    std::vector<Case> cases;
    std::priority_queue<std::pair<double, int>> open;
    Sums closed;
    std::vector<uint64_t> stamps;
    uint64_t stamp = 0;
    std::vector<int> pending;
    std::vector<std::pair<int, int>> unsure; // Arcs that may be present and need not be, with their places.

    static bool has(const Lanes &lanes, int lane) { return lanes.word(lane / 64) >> lane % 64 & 1; }

    bool may_hold(int literal, int lane) const {
        return literal > 0 ? has(may[literal], lane) : !has(must[-literal], lane);
    }

    int sign_of(int input) const { return program.decisions[input] ? signs[program.decisions[input] - 1] : -1; }

    std::vector<int> split() {
        std::vector<int> children;
        for (; children.size() < Lanes::size && !open.empty(); open.pop()) {
            const Case parent = cases[open.top().second];
            const double *chances = program.law_of(parent.coin).chances[sign_of(parent.coin) > 0];
            for (bool up : {false, true}) {
                children.push_back(int(cases.size()));
                cases.push_back(
                    {open.top().second, up ? parent.coin : -parent.coin, parent.weight * chances[up], 0, 0});
            }
        }
        return children;
    }

    void examine(const std::vector<int> &batch) {
        for (int input : program.inputs) {
            const auto &chances = program.law_of(input).chances;
            const int sign = sign_of(input);
            const auto may_be = [&](bool up) { return (sign <= 0 && chances[0][up]) || (sign >= 0 && chances[1][up]); };
            must[input] = Lanes::filled(!may_be(false));
            may[input] = Lanes::filled(may_be(true));
        }
        tick(4 * program.inputs.size());
        for (size_t lane = 0; lane < batch.size(); ++lane) {
            Lanes own;
            own.set(int(lane));
            for (int index = batch[lane]; index; index = cases[index].parent, ++work)
                if (const int literal = cases[index].literal; literal > 0)
                    must[literal] |= own;
                else
                    may[-literal] &= ~own;
        }
        vectorised([&] { run_all(must, may); });
        Sums part;
        for (size_t lane = 0; lane < batch.size(); ++lane) {
            Case &own = cases[batch[lane]];
            bound(own, int(lane));
            if (own.coin && own.weight * own.doubt >= tiny)
                open.emplace(own.weight * own.doubt, batch[lane]);
            else
                part.add(own);
        }
        closed += part;
    }

    void bound(Case &own, int lane) {
        residual.clear();
        unsure.clear();
        for (int arc = 0; arc < network.size(); ++arc)
            if (!may_hold(-literals[arc], lane))
                residual.add(arc);
            else if (may_hold(literals[arc], lane))
                unsure.emplace_back(arc, 0);
        tick(100 + 6 * network.size());
        own.low = residual.push(SOURCE, SINK);
        for (auto &[arc, place] : unsure)
            place = residual.add(arc);
        if ((own.doubt = residual.push(SOURCE, SINK)) == 0)
            return;
        std::ranges::stable_sort(unsure, std::greater<>(), [&](auto pair) { return residual.carried(pair.second); });
        ++stamp;
        for (size_t rank = 0; rank < unsure.size() && !own.coin; ++rank)
            own.coin = coin_behind(std::abs(literals[unsure[rank].first]), lane);
    }

    // An unsettled coin that the node waits for, or 0. A body's gates come last, and so are settled before its coins.
    int coin_behind(int start, int lane) {
        for (pending.assign(1, start); !pending.empty();) {
            const int node = pending.back();
            pending.pop_back();
            if (std::exchange(stamps[node], stamp) == stamp)
                continue;
            if (program.is_input(node) && sign_of(node))
                return node;
            for (int rule = program.first_rule[node]; rule < program.first_rule[node + 1]; ++rule) {
                const std::span<const int> body = program.body(rule);
                if (std::ranges::all_of(body, [&](int literal) { return may_hold(literal, lane); }))
                    for (int literal : body)
                        if (may_hold(-literal, lane))
                            pending.push_back(std::abs(literal));
                tick(8);
            }
        }
        return 0;
    }
};

} // namespace

void bind_flow_cases(nb::module_ &module) {
    nb::class_<Cases>(module, "Cases")
        .def(nb::init<const Program &, const Network &, Array<int32_t>>(), nb::keep_alive<1, 2>(),
             nb::keep_alive<1, 3>())
        .def("bounds", &Cases::bounds);
}

} // namespace xorsmc
