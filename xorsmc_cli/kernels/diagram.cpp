// The passes over a diagram.
#include "diagram.hpp"
#include "lanes.hpp"

#include <cfenv>

namespace xorsmc {

namespace {

constexpr size_t width = 4;

// The values of four partial plans.
struct alignas(32) Four {
    Doubles of{};
};

// The chances of being false and true with which a layer mixes its children.
struct Mix {
    Doubles low{}, high{};
};

// Passes over one diagram, with room for its values.
class Passes {
public:
    explicit Passes(const Diagram &diagram_) : diagram(diagram_), program(diagram.program) {}

    // For each partial plan, the most that the share can be or, if not `high`, the least.
    //
    // An open decision takes its better value at each node, as if it could wait to see the variables above it.
    nb::object bounds(Matrix<int8_t> signs, bool high) {
        return in_fours(signs.data(), signs.shape(0), signs.shape(1), high, false);
    }

    // The share of each of several plans, four to a pass. With `complement` it is the share that is missed.
    nb::object values_of(Matrix<bool> plans, bool complement) {
        std::vector<int8_t> signs;
        for (bool taken : std::span(plans.data(), plans.size()))
            signs.push_back(taken ? 1 : -1);
        return in_fours(signs.data(), plans.shape(0), plans.shape(1), true, complement);
    }

    // The open decisions on the best way down from the first root, as far as the first variable that is no decision.
    nb::object descent(Array<int8_t> signs, bool high) {
        program.require_plan(signs.size());
        const int8_t *rows[width] = {signs.data(), signs.data(), signs.data(), signs.data()};
        vectorised([&] { ascend_four(rows, high, false); });
        std::vector<int32_t> literals;
        uint32_t node = diagram.roots[0];
        for (auto layer = diagram.layers.rbegin(); layer != diagram.layers.rend(); ++layer) {
            if (node < layer->first)
                continue;
            const int raising = layer->input > 0 ? program.raising_literal(layer->input) : 0;
            if (!raising || program.law_of(layer->input).is_random())
                break;
            const auto [low, up] = diagram.nodes[node];
            const double gain = sides[high][up].of[0] - sides[high][low].of[0];
            const int sign = signs(std::abs(raising) - 1);
            const bool is_true = sign ? sign * raising > 0 : high ? gain > 0 : gain < 0;
            if (!sign)
                literals.push_back(is_true ? raising : -raising);
            node = is_true ? up : low;
        }
        return to_numpy(std::move(literals));
    }

    // The share that the plan earns or, with `complement`, that it misses. And whether a product underflowed.
    nb::tuple value(Array<bool> plan, bool complement) {
        std::feclearexcept(FE_UNDERFLOW);
        const volatile double share = ascend(plan, complement);
        return nb::make_tuple(double(share), std::fetestexcept(FE_UNDERFLOW) != 0);
    }

    // That share, and how it changes as each decision is flipped: exactly if the decision has one input.
    nb::tuple gains(Array<bool> plan, bool complement) {
        const double share = ascend(plan, complement);
        std::vector<double> changes(plan.size());
        adjoints.assign(values.size(), 0);
        for (size_t place = 0; place < diagram.roots.size(); ++place)
            adjoints[diagram.roots[place]] += diagram.shares[place];
        for (auto layer = diagram.layers.rbegin(); layer != diagram.layers.rend(); ++layer) {
            const auto [low, high] = chances(*layer, view(plan));
            double by_low = 0, by_high = 0;
            for (uint32_t node = layer->first; node < layer->last; ++node) {
                const Diagram::Children children = diagram.nodes[node];
                by_low += adjoints[node] * values[children.low];
                by_high += adjoints[node] * values[children.high];
                adjoints[children.low] += adjoints[node] * low;
                adjoints[children.high] += adjoints[node] * high;
            }
            tick(10 + 3 * (layer->last - layer->first));
            if (!layer->input) {
                adjoints[layer->module.low] += by_low;
                adjoints[layer->module.high] += by_high;
            } else if (const int decision = layer->input > 0 ? program.decisions[layer->input] : 0) {
                const double *flipped = program.law_of(layer->input).chances[!plan(decision - 1)];
                changes[decision - 1] += (flipped[0] - low) * by_low + (flipped[1] - high) * by_high;
            }
        }
        return nb::make_tuple(share, to_numpy(std::move(changes)));
    }

    nb::tuple cuts(Matrix<int8_t> signs, Array<bool> anchor, bool high) const {
        return local_cuts(diagram, signs, anchor, high);
    }

    const Diagram &compiled() const { return diagram; }
    size_t size() const { return diagram.nodes.size(); }

    // For a pass in exact arithmetic: each layer as its nodes' range, its input and its module, the nodes, the roots.
    nb::tuple arrays() const {
        std::vector<int64_t> layers, nodes;
        for (const Diagram::Layer &layer : diagram.layers)
            layers.insert(layers.end(), {layer.first, layer.last, layer.input, layer.module.low, layer.module.high});
        for (const auto &[low, high] : diagram.nodes)
            nodes.insert(nodes.end(), {low, high});
        return nb::make_tuple(to_numpy(std::move(layers), {diagram.layers.size(), 5}),
                              to_numpy(std::move(nodes), {diagram.nodes.size(), 2}), to_numpy(diagram.roots));
    }

private:
    const Diagram &diagram;
    const Program &program;
    std::vector<double> values, adjoints;
    std::vector<Four> sides[2]; // The least values, and the most.

    nb::object in_fours(const int8_t *signs, size_t count, size_t length, bool high, bool complement) {
        program.require_plan(length);
        std::vector<double> found(count);
        vectorised([&] {
            for (size_t first = 0; first < count; first += width) {
                const int8_t *rows[width];
                for (size_t row = 0; row < width; ++row)
                    rows[row] = signs + std::min(first + row, count - 1) * length;
                const Doubles total = ascend_four(rows, high, complement);
                for (size_t row = first; row < std::min(first + width, count); ++row)
                    found[row] = total[row - first];
            }
        });
        return to_numpy(std::move(found));
    }

    std::pair<double, double> chances(const Diagram::Layer &layer, std::span<const bool> plan) const {
        if (!layer.input)
            return {values[layer.module.low], values[layer.module.high]};
        if (layer.input < 0)
            return {1, diagram.payment(layer)};
        const int decision = program.decisions[layer.input];
        const double *own = program.law_of(layer.input).chances[decision && plan[decision - 1]];
        return {own[0], own[1]};
    }

    double ascend(const Array<bool> &plan, bool complement) {
        program.require_plan(plan.size());
        values.resize(size());
        values[Diagram::MODULE_TRUE] = 1;
        values[Diagram::MISS] = complement;
        values[Diagram::HIT] = !complement;
        for (const Diagram::Layer &layer : diagram.layers) {
            const auto [low, high] = chances(layer, view(plan));
            for (uint32_t node = layer.first; node < layer.last; ++node)
                values[node] = low * values[diagram.nodes[node].low] + high * values[diagram.nodes[node].high];
            tick(10 + layer.last - layer.first);
        }
        double share = 0;
        for (size_t place = 0; place < diagram.roots.size(); ++place)
            share += diagram.shares[place] * values[diagram.roots[place]];
        return share;
    }

    // A node is linear in its variable's chance, so its extreme lies at one of that chance's two ends.
    Mix end_of(const Diagram::Layer &layer, const int8_t *const *rows, bool upper) const {
        if (!layer.input)
            return {sides[!upper][layer.module.low].of, sides[upper][layer.module.high].of};
        if (layer.input < 0)
            return {Doubles{} + 1, Doubles{} + diagram.payment(layer)};
        const int decision = program.decisions[layer.input];
        Mix mix;
        for (size_t row = 0; row < width; ++row) {
            const int sign = decision ? rows[row][decision - 1] : -1;
            const double *own = program.law_of(layer.input).chances[sign ? sign > 0 : upper];
            mix.low[row] = own[0];
            mix.high[row] = own[1];
        }
        return mix;
    }

    Doubles ascend_four(const int8_t *const *rows, bool high, bool complement) {
        for (bool side : {false, true})
            if (const size_t needed = side == high ? size() : inner_end(); sides[side].size() < needed) {
                sides[side].resize(needed);
                sides[side][Diagram::MODULE_TRUE].of = Doubles{} + 1;
            }
        sides[high][Diagram::MISS].of = Doubles{} + double(complement);
        sides[high][Diagram::HIT].of = Doubles{} + double(!complement);
        for (const Diagram::Layer &layer : diagram.layers) {
            const Mix one = end_of(layer, rows, false), other = end_of(layer, rows, true);
            mix_layer(layer, one, other, high);
            if (layer.is_inner)
                mix_layer(layer, one, other, !high);
        }
        Doubles total{};
        for (size_t place = 0; place < diagram.roots.size(); ++place)
            total += diagram.shares[place] * sides[high][diagram.roots[place]].of;
        return total;
    }

    // Inner layers come first.
    size_t inner_end() const {
        const auto outer = std::ranges::partition_point(diagram.layers, &Diagram::Layer::is_inner);
        return outer == diagram.layers.end() ? size() : outer->first;
    }

    void mix_layer(const Diagram::Layer &layer, const Mix one, const Mix other, bool high) {
        Four *own = sides[high].data();
        const auto for_each_node = [&](auto mixed) {
            for (uint32_t node = layer.first; node < layer.last; ++node)
                own[node].of = mixed(own[diagram.nodes[node].low].of, own[diagram.nodes[node].high].of);
        };
        const auto differs = (one.low != other.low) | (one.high != other.high);
        if (!(differs[0] | differs[1] | differs[2] | differs[3]))
            for_each_node([&](const Doubles &low, const Doubles &up) { return one.low * low + one.high * up; });
        else
            for_each_node([&](const Doubles &low, const Doubles &up) {
                const Doubles first = one.low * low + one.high * up, second = other.low * low + other.high * up;
                return high ? (first > second ? first : second) : (first < second ? first : second);
            });
        tick(25 + 3 * (layer.last - layer.first) / 2);
    }
};

} // namespace

void bind_diagram(nb::module_ &module) {
    nb::class_<Diagram>(module, "Diagram");
    nb::class_<Passes>(module, "Passes")
        .def(nb::init<const Diagram &>(), nb::keep_alive<1, 2>())
        .def_prop_ro("diagram", &Passes::compiled)
        .def_prop_ro("size", &Passes::size)
        .def("value", &Passes::value)
        .def("values", &Passes::values_of)
        .def("gains", &Passes::gains)
        .def("bounds", &Passes::bounds)
        .def("cuts", &Passes::cuts)
        .def("descent", &Passes::descent)
        .def("arrays", &Passes::arrays);
}

} // namespace xorsmc
