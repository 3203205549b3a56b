// Simulated annealing on counts that are diagrams. A flip values again only the nodes above its decision's layers.
//
// The temperature is steered so that a given share of the losing moves is kept (Lam and Delosme, 1988), which needs no
// knowledge of the counts' scale.
#include "diagram.hpp"
#include "random_moves.hpp"

#include <nanobind/stl/vector.h>

namespace xorsmc {

namespace {

// Several diagrams as one list of sums of two products. The chances of inputs are values among the others.
class Circuit {
public:
    std::vector<double> shares; // Of each diagram.

    Circuit(const std::vector<const Diagram *> &diagrams, size_t decisions)
        : shares(diagrams.size()), inputs(decisions), above(decisions) {
        for (size_t place = 0; place < diagrams.size(); ++place) {
            require(diagrams[place] != nullptr, "expected diagrams");
            diagrams[place]->program.require_plan(decisions);
            add(*diagrams[place], uint32_t(place));
        }
    }

    // Lists the nodes that each decision bears on, unless they come to more than so many.
    bool index(size_t room) {
        std::vector<std::vector<uint32_t>> users(nodes.size());
        for (uint32_t node = 0; node < nodes.size(); ++node, tick(60))
            for (uint32_t operand : nodes[node].is_mix ? std::span(nodes[node].operands) : std::span<uint32_t>())
                users[operand].push_back(node);
        std::vector<size_t> dates(nodes.size(), SIZE_MAX);
        for (size_t decision = 0; decision < above.size(); ++decision) {
            std::vector<uint32_t> &found = above[decision];
            const auto reach = [&](uint32_t node) {
                for (uint32_t user : users[node])
                    if (std::exchange(dates[user], decision) != decision)
                        found.push_back(user);
            };
            for (const Input &input : inputs[decision])
                reach(input.slot);
            for (size_t next = 0; next < found.size(); ++next, tick(40))
                reach(found[next]);
            if (found.size() > room)
                return false;
            room -= found.size();
            std::ranges::sort(found);
        }
        return true;
    }

    // Numbers the decisions' groups from 0, by the last node that each bears on.
    std::vector<int> groups() const {
        Interner tops;
        std::vector<int> found;
        for (const std::vector<uint32_t> &own : above) {
            const int top = own.empty() ? -1 : int(own.back());
            found.push_back(int(tops.intern(std::span(&top, 1))));
        }
        return found;
    }

    // Values every node afresh, which also sheds the rounding that the shares have gathered.
    void start(std::span<const uint8_t> plan) {
        for (size_t decision = 0; decision < plan.size(); ++decision)
            set_inputs(decision, plan[decision]);
        std::ranges::fill(shares, 0);
        for (uint32_t node = 0; node < nodes.size(); ++node) {
            values[node] = nodes[node].is_mix ? mixed_value(node) : values[node];
            shares[nodes[node].diagram] += nodes[node].share * values[node];
        }
        tick(4 * nodes.size());
    }

    // Follows the flips that have led to the plan, and returns the ticks that this took.
    uint64_t follow(std::span<const int> flips, std::span<const uint8_t> plan) {
        trail.clear();
        earlier_shares = shares;
        for (int decision : flips) {
            set_inputs(decision, plan[decision]);
            for (uint32_t node : above[decision]) {
                const double before = std::exchange(values[node], mixed_value(node));
                trail.emplace_back(node, before);
                if (nodes[node].share != 0)
                    shares[nodes[node].diagram] += nodes[node].share * (values[node] - before);
            }
        }
        return 4 * trail.size() + shares.size();
    }

    // The plan is again what it was before those flips.
    void undo(std::span<const int> flips, std::span<const uint8_t> plan) {
        for (int decision : flips)
            set_inputs(decision, plan[decision]);
        for (auto change = trail.rbegin(); change != trail.rend(); ++change)
            values[change->first] = change->second;
        std::swap(shares, earlier_shares);
    }

private:
    struct Node {
        uint32_t operands[4]; // The two children, and then their chances.
        uint32_t diagram;
        bool is_mix;
        double share = 0; // Of the rewards whose root it is.
    };
    struct Input {
        uint32_t slot; // Of its chance to be false. That of being true comes next.
        Law law;
    };

    std::vector<Node> nodes;
    std::vector<double> values, earlier_shares;
    std::vector<std::vector<Input>> inputs;
    std::vector<std::vector<uint32_t>> above;
    std::vector<std::pair<uint32_t, double>> trail;

    uint32_t constant(double value, uint32_t place) {
        nodes.push_back({{}, place, false});
        values.push_back(value);
        return uint32_t(nodes.size() - 1);
    }

    void add(const Diagram &diagram, uint32_t place) {
        std::vector<uint32_t> image(diagram.nodes.size());
        for (uint32_t terminal = 0; terminal < Diagram::TERMINALS; ++terminal)
            image[terminal] = constant(terminal == Diagram::MODULE_TRUE || terminal == Diagram::HIT, place);
        for (const Diagram::Layer &layer : diagram.layers) {
            const auto [if_false, if_true] = chances_of(diagram, layer, image, place);
            for (uint32_t node = layer.first; node < layer.last; ++node, tick(20)) {
                const auto [low, high] = diagram.nodes[node];
                image[node] = constant(0, place);
                nodes.back() = {{image[low], image[high], if_false, if_true}, place, true};
            }
        }
        for (size_t root = 0; root < diagram.roots.size(); ++root)
            nodes[image[diagram.roots[root]]].share += diagram.shares[root];
    }

    Diagram::Children chances_of(const Diagram &diagram, const Diagram::Layer &layer, std::span<const uint32_t> image,
                                 uint32_t place) {
        if (!layer.input)
            return {image[layer.module.low], image[layer.module.high]};
        if (layer.input < 0)
            return {image[Diagram::HIT], constant(diagram.payment(layer), place)};
        const Law &law = diagram.program.law_of(layer.input);
        const Diagram::Children slots{constant(law.chances[0][0], place), constant(law.chances[0][1], place)};
        if (const int decision = diagram.program.decisions[layer.input])
            inputs[decision - 1].push_back({slots.low, law});
        return slots;
    }

    void set_inputs(size_t decision, bool is_true) {
        for (const auto &[slot, law] : inputs[decision])
            values[slot] = law.chances[is_true][0], values[slot + 1] = law.chances[is_true][1];
    }

    double mixed_value(uint32_t node) const {
        const auto &[low, high, if_false, if_true] = nodes[node].operands;
        return values[if_false] * values[low] + values[if_true] * values[high];
    }
};

class Annealer {
public:
    Annealer(Array<int32_t> rows, Array<int32_t> columns, Array<double> coefficients, Array<double> least,
             Array<double> prices_, const std::vector<const Diagram *> &diagrams, Matrix<double> terms_, size_t room)
        : prices(copied(prices_)), circuit(diagrams, prices.size()), is_indexed(circuit.index(room)),
          moves({rows, columns, coefficients, least, int(prices.size())}, circuit.groups()) {
        require(terms_.shape(0) == diagrams.size() && terms_.shape(1) == 3, "expected three numbers for each diagram");
        for (size_t place = 0; place < diagrams.size(); ++place)
            terms.push_back({terms_(place, 0), terms_(place, 1), terms_(place, 2)});
    }

    bool fits() const { return is_indexed; }

    void start(Array<bool> plan, uint64_t seed) {
        require(is_indexed, "expected diagrams that fit");
        moves.start(view(plan), seed);
        best = moves.plan, best_merit = -INFINITY, temperature = 0;
    }

    // Goes on for about so many ticks, and keeps about this share of the losing moves.
    void advance(double kept_share, uint64_t budget) {
        require(!best.empty() && kept_share > 0 && kept_share < 1, "expected a start, and a share between 0 and 1");
        circuit.start(moves.plan);
        price = 0;
        for (size_t decision = 0; decision < prices.size(); ++decision)
            price += prices[decision] * moves.plan[decision];
        double merit = merit_at(price);
        for (const uint64_t deadline = ticks + budget; ticks < deadline; tick(60 + moves.take_work())) {
            if (merit > best_merit)
                best = moves.plan, best_merit = merit;
            if (moves.make())
                merit = judged(merit, kept_share);
        }
    }

    nb::tuple result() const { return nb::make_tuple(to_numpy(best), best_merit); }

private:
    static constexpr double steering = 0.03; // A kept loss lowers the temperature by this share.

    struct Term {
        double weight, least, most;
    };

    std::vector<double> prices;
    Circuit circuit;
    bool is_indexed;
    RandomMoves moves;
    std::vector<Term> terms;
    std::vector<uint8_t> best;
    double price = 0, best_merit = 0, temperature = 0;

    double merit_at(double own_price) const {
        for (size_t place = 0; place < terms.size(); ++place) {
            if (circuit.shares[place] < terms[place].least || circuit.shares[place] > terms[place].most)
                return -INFINITY;
            own_price += terms[place].weight * circuit.shares[place];
        }
        return own_price;
    }

    // Keeps the move that was just made or takes it back, and returns the merit after that.
    double judged(double before, double kept_share) {
        ticks += circuit.follow(moves.flips, moves.plan);
        double new_price = price;
        for (int decision : moves.flips)
            new_price += moves.plan[decision] ? prices[decision] : -prices[decision];
        const double after = merit_at(new_price), loss = before - after;
        if (after > -INFINITY && (loss <= 1e-13 * std::abs(before) || keeps(loss, kept_share)))
            return price = new_price, after;
        moves.undo();
        circuit.undo(moves.flips, moves.plan);
        return before;
    }

    bool keeps(double loss, double kept_share) {
        temperature = temperature > 0 ? temperature : loss * kept_share;
        const bool is_kept = loss < -temperature * std::log(moves.uniform());
        temperature *= 1 + steering * (kept_share - is_kept);
        return is_kept;
    }
};

} // namespace

void bind_annealing(nb::module_ &module) {
    nb::class_<Annealer>(module, "Annealer")
        .def(nb::init<Array<int32_t>, Array<int32_t>, Array<double>, Array<double>, Array<double>,
                      const std::vector<const Diagram *> &, Matrix<double>, size_t>())
        .def_prop_ro("fits", &Annealer::fits)
        .def("start", &Annealer::start)
        .def("advance", &Annealer::advance)
        .def("result", &Annealer::result);
}

} // namespace xorsmc
