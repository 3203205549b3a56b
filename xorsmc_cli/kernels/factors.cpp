// What Python sees of tables: a product of factors in each semiring, and what can be done to one.
#include <charconv>

#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "elimination_order.hpp"
#include "table_search.hpp"

namespace xorsmc::tables {
namespace {

using namespace nb::literals;
using Listed = std::vector<std::pair<std::vector<int>, nb::object>>;
using Wide = Linear<long double>;

template <class Semiring> struct Factors {
    Tables<Semiring> tables;
};

// Each variable is checked here to have one size, so that nothing else need ask. Doubles are shared, not copied.
template <class Semiring> Factors<Semiring> times(Factors<Semiring> factors, const Listed &more) {
    for (const auto &[scope, array] : more) {
        const auto shape = nb::cast<std::vector<size_t>>(array.attr("shape"));
        require(shape.size() == scope.size(), "expected an axis for each variable");
        Axes axes;
        for (const int variable : scope) {
            require(variable >= 0 && !find(axes, variable).size && shape[axes.size()], "expected distinct variables");
            axes.push_back({variable, shape[axes.size()]});
        }
        auto &table = factors.tables.emplace_back(axes);
        if constexpr (Semiring::floats) {
            nb::ndarray<const double, nb::c_contig, nb::device::cpu> given;
            require(nb::try_cast(array, given) && given.size() == table.size, "expected an array of doubles");
            if constexpr (std::is_same_v<Semiring, Wide>)
                std::copy_n(given.data(), table.size, table.entries.get());
            else
                table.entries.reset(const_cast<double *>(given.data()), [given](double *) {});
            table.error = epsilon / 2;
        } else {
            const auto numbers = nb::cast<nb::list>(array.attr("ravel")().attr("tolist")());
            require(numbers.size() == table.size, "expected an array of numbers");
            repeat<Semiring>(table.size, 1, [&](size_t k) { table.entries[k] = numbers[k]; });
        }
        tick(1500);
    }
    for (std::map<int, size_t> sizes;
         const auto &table : std::span(factors.tables).first(more.empty() ? 0 : factors.tables.size()))
        for (const auto &[variable, size, stride] : table.axes)
            require(sizes.emplace(variable, size).first->second == size, "expected one size for each variable");
    return factors;
}

template <class Semiring> Factors<Semiring> given(Factors<Semiring> factors, const std::map<int, size_t> &values) {
    for (auto &table : factors.tables)
        std::erase_if(table.axes, [&](Axis axis) {
            const auto value = values.find(axis.variable);
            if (tick(80); value == values.end())
                return false;
            require(value->second < axis.size, "expected values that the variables have");
            table.entries = {table.entries, table.entries.get() + value->second * axis.stride};
            return table.size /= axis.size, true;
        });
    return factors;
}

// The same product in wide floats, or its logarithm.
template <class To, class From> Factors<To> converted(const Factors<From> &factors) {
    Factors<To> found;
    for (const auto &view : factors.tables) {
        auto &image = found.tables.emplace_back(mapped<To>(view, [](const Table<From> &table, size_t k) {
            return To::logarithmic ? std::log2(table.entries[k]) + table.exponent
                                   : std::scalbln(table.entries[k] * 1.0L, table.exponent);
        }));
        if (tick(8 * image.size); To::logarithmic)
            image.error = 2 * image.error + 4 * To::rounding(image.magnitude + double(std::abs(view.exponent)));
    }
    return found;
}

template <class Semiring> auto constant(Factors<Semiring> factors) {
    require(scope_of(factors.tables).empty(), "expected no variable to be left");
    using Number = std::conditional_t<Semiring::floats, double, nb::object>;
    if (factors.tables.empty())
        return std::tuple(nb::cast<Number>(nb::int_(1 - Semiring::logarithmic)), int64_t(0), 0.0);
    const auto all = product(compacted(std::move(factors.tables)));
    return std::tuple(Number(all.entries[0]), all.exponent, all.error);
}

nb::list listed(const Factors<Logarithmic> &factors) {
    nb::list found;
    for (const Logs &view : factors.tables) {
        const Logs table = product<Logarithmic>({view});
        nb::list scope, shape;
        for (const Axis &axis : table.axes)
            scope.append(axis.variable), shape.append(axis.size);
        const auto flat = to_numpy(std::vector(table.entries.get(), table.entries.get() + table.size));
        found.append(nb::make_tuple(nb::tuple(scope), flat.attr("reshape")(shape), table.error));
    }
    return found;
}

// Few digits times a small power of ten round only once (Clinger, 1990), as does a ratio of short numbers.
// Python converts all other decimals.
nb::object decimals(const std::string &text) {
    std::array<double, 23> tens{1}; // All that are exact.
    for (size_t k = 1; k < tens.size(); ++k)
        tens[k] = 10 * tens[k - 1];
    std::vector<double> values;
    for (const char *word = text.c_str(), *end; *word; word = end + (*end == ' '), tick(30)) {
        uint64_t digits = 0;
        const char *point = nullptr;
        for (end = word; (*end >= '0' && *end <= '9') || (*end == '.' && !point); ++end)
            *end == '.' ? void(point = end) : void(digits = digits * 10 + (*end - '0'));
        const bool few = end > word + !!point && end - word <= 19 && digits < 1ull << 53;
        if (*end == '/') {
            uint64_t divisor = 0;
            end = std::from_chars(end + 1, text.data() + text.size(), divisor).ptr;
            require(few && !point && divisor && divisor < 1ull << 53, "expected a ratio of short whole numbers");
            values.push_back(double(digits) / double(divisor));
            continue;
        }
        int16_t exponent = 0;
        const ptrdiff_t places = point ? end - point - 1 : 0;
        if (*end == 'e' || *end == 'E')
            if (const auto [after, fault] = std::from_chars(end + 1, text.data() + text.size(), exponent);
                fault == std::errc())
                end = after;
        if (const size_t shift = std::abs(exponent - places); few && shift < tens.size() && (*end == ' ' || !*end))
            values.push_back(exponent > places ? double(digits) * tens[shift] : double(digits) / tens[shift]);
        else if (values.push_back(PyOS_string_to_double(word, const_cast<char **>(&end), nullptr)); PyErr_Occurred())
            throw nb::python_error();
    }
    return to_numpy(std::move(values));
}

template <class Semiring> auto bind(nb::module_ &module, const std::string &name) {
    using Product = Factors<Semiring>;
    using Buckets = Elimination<Semiring>;
    nb::class_<Product> factors(module, (name + "Factors").c_str());
    nb::class_<Buckets> buckets(module, (name + "Elimination").c_str());
    factors.def("given", given<Semiring>).def("constant", constant<Semiring>);
    factors.def(
        "order",
        [](const Product &self, Array<double> delays, double limit, std::string overflow, bool by_fill, uint32_t seed) {
            return Triangulation(self.tables, delays, by_fill, seed).order(limit, overflow);
        },
        "delays"_a, "limit"_a, "overflow"_a, "by_fill"_a = false, "seed"_a = 0);
    const auto eliminate = [](const Product &self, std::vector<int> order, Array<int8_t> operations, size_t kept,
                              double limit,
                              bool high) { return new Buckets(self.tables, order, operations, kept, limit, high); };
    factors.def("eliminate", eliminate, "order"_a, "operations"_a, "kept"_a = 0, "limit"_a = infinity, "high"_a = true);
    buckets.def("rest", [](const Buckets &self) { return Product{self.rest()}; }).def("best", &Buckets::best);
    if constexpr (!Semiring::logarithmic)
        factors.def(nb::init<>()).def("times", times<Semiring>);
    if constexpr (Semiring::floats && !Semiring::logarithmic)
        factors.def("logarithms", converted<Logarithmic, Semiring>).def("widened", converted<Wide, Semiring>);
    return std::pair(factors, buckets);
}

template <class Graph> auto bind_on_tables(nb::module_ &module, const char *name) {
    const auto make = [](Graph *self, const Factors<Logarithmic> &sum, const std::vector<int> &order, double depth) {
        new (self) Graph(sum.tables, order, depth);
    };
    return nb::class_<Graph>(module, name).def("__init__", make);
}

} // namespace
} // namespace xorsmc::tables

namespace xorsmc {

void bind_factors(nb::module_ &module) {
    using namespace tables;
    using Sum = Factors<Logarithmic>;
    module.def("decimals", decimals);
    nb::class_<Order> order(module, "Order");
    order.def_ro("variables", &Order::variables).def_ro("parents", &Order::parents).def_ro("bits", &Order::bits);
    order.def_ro("clamped", &Order::clamped).def_ro("width", &Order::width).def_ro("entries", &Order::entries);
    bind<Linear<double>>(module, ""), bind<Wide>(module, "Wide"), bind<Linear<nb::object>>(module, "Exact");
    auto [logs, buckets] = bind<Logarithmic>(module, "Log");
    buckets.def("inexact", &Elimination<Logarithmic>::inexact).def("look_ahead", &Elimination<Logarithmic>::look_ahead);
    buckets.def("marginals", [](const Elimination<Logarithmic> &self) { return Sum{self.marginals()}; });
    logs.def("tables", listed).def("penalised", [](Sum self, double sign, double penalty) {
        for (Logs &table : self.tables)
            table = mapped<Logarithmic>(table, [=](const Logs &old, size_t k) {
                return std::isinf(old.entries[k]) ? -sign * penalty : std::fmax(sign * old.entries[k], -2 * penalty);
            });
        return self;
    });
    auto graph = bind_on_tables<FactorGraph>(module, "FactorGraph");
    graph.def("reparameterised", [](FactorGraph &self, double budget) { return Sum{self.reparameterised(budget)}; });
    graph.def("doubts", &FactorGraph::doubts);
    auto search = bind_on_tables<TableSearch>(module, "TableSearch");
    search.def("annealed", &TableSearch::annealed).def("guided", &TableSearch::guided);
}

} // namespace xorsmc
