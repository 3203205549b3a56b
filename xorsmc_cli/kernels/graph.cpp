// Checks a graph's arrays, so that no other kernel has to, and reads a simplified graph as rules.
#include "graph.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace xorsmc {

namespace {

bool is_literal(const Graph &graph, int32_t literal) {
    return literal != 0 && literal > -graph.size() && literal < graph.size();
}

void check_sum(const Graph &graph, int node) {
    constexpr int64_t most = int64_t(1) << 61;
    int64_t total = 0;
    for (int place = graph.starts[node]; place < graph.starts[node + 1]; ++place) {
        const int64_t weight = graph.weights[place];
        require(weight > 0 && weight < most && (total += weight) < most, "expected positive weights below 2^61");
    }
    require(graph.levels[node] > -most && graph.levels[node] < most, "expected a level below 2^61");
}

Graph checked_graph(Array<uint8_t> kinds, Array<int32_t> starts, Array<int32_t> operands, Array<int64_t> weights,
                    Array<int64_t> levels, Array<int32_t> decisions, Array<int32_t> outputs) {
    Graph graph{copied(kinds),  copied(starts),    copied(operands), copied(weights),
                copied(levels), copied(decisions), copied(outputs)};
    const size_t size = graph.kinds.size();
    require(size > 1 && graph.starts.size() == size + 1 && graph.levels.size() == size &&
                graph.decisions.size() == size && graph.weights.size() == graph.operands.size(),
            "expected arrays of matching lengths");
    require(graph.starts[2] == 0 && graph.starts[0] == 0 && std::ranges::is_sorted(graph.starts) &&
                size_t(graph.starts.back()) == graph.operands.size(),
            "expected starts that divide the operands");
    require(graph.kinds[0] == AND && graph.kinds[TRUE] == AND, "expected the first two nodes to be empty ANDs");
    for (const auto *literals : {&graph.operands, &graph.outputs})
        require(std::ranges::all_of(*literals, [&](int32_t literal) { return is_literal(graph, literal); }),
                "expected literals of nodes");
    for (int node = 0; node < graph.size(); ++node, tick(4)) {
        require(graph.kinds[node] <= SUM, "expected a known kind of node");
        require(graph.kinds[node] != INPUT || graph.operands_of(node).empty(), "expected inputs without operands");
        require(graph.kinds[node] == INPUT || !graph.decisions[node], "expected gates without decisions");
        if (graph.kinds[node] == SUM)
            check_sum(graph, node);
    }
    return graph;
}

std::vector<Law> checked_laws(const Matrix<double> &rows) {
    require(rows.shape(1) == 4, "expected four chances for each law");
    std::vector<Law> laws;
    for (const double *row = rows.data(); row < rows.data() + rows.size(); row += 4) {
        require(std::all_of(row, row + 4, [](double chance) { return chance >= 0 && chance <= 1; }),
                "expected chances from 0 to 1");
        laws.push_back({{{row[0], row[1]}, {row[2], row[3]}}});
    }
    return laws;
}

// The literals of decisions that may make some of these outputs likelier.
nb::object raising_literals(const Program &program, Array<int32_t> outputs) {
    program.require_literals(view(outputs));
    const std::vector<uint8_t> polarities = program.polarities(view(outputs));
    std::vector<int32_t> found;
    for (int input : program.inputs)
        for (int literal : {input, -input})
            if (program.decisions[input] && polarities[input] & (literal > 0 ? POSITIVE : NEGATIVE))
                found.push_back(program.raising_literal(literal));
    return to_numpy(std::move(found));
}

} // namespace

Program::Program(Graph graph, std::vector<int32_t> strata_, std::vector<Law> laws_, int decision_count_)
    : Graph(std::move(graph)), strata(std::move(strata_)), laws(std::move(laws_)), decision_count(decision_count_),
      cyclic(size()), first_rule(size() + 1) {
    check_order();
    const std::vector<int> used = uses();
    std::vector<uint8_t> is_rule(size());
    for (int node = TRUE; node < size(); ++node)
        for (int literal : operands_of(node)) {
            cyclic[strata[node]] |= same_stratum(literal, node) || strata[node] != node;
            if (kinds[node] == OR && literal > TRUE && kinds[literal] == AND && used[literal] == 1)
                is_rule[literal] = true;
        }
    for (int node = TRUE; node < size(); ++node) {
        cyclic[node] = cyclic[strata[node]];
        if (kinds[node] == INPUT)
            inputs.push_back(node);
        else if (!is_rule[node]) {
            heads.push_back(node);
            if (kinds[node] == AND)
                add_rule(node, operands_of(node));
            else
                for (const int32_t &literal : operands_of(node))
                    add_rule(node, literal > 0 && is_rule[literal] ? operands_of(literal) : std::span(&literal, 1));
        }
        first_rule[node + 1] = rule_count();
        tick(20 * operands_of(node).size());
    }
    index_watches();
}

void Program::check_order() const {
    require(strata.size() == kinds.size() && decision_count >= 0 && strata[TRUE] == TRUE, "expected every stratum");
    for (int node = TRUE + 1; node < size(); ++node) {
        const bool joins = strata[node] != node;
        require(!joins || (strata[node] == strata[node - 1] && strata[node] > TRUE), "expected strata in one piece");
        const auto may_cycle = [&](int member) { return kinds[member] == AND || kinds[member] == OR; };
        require(!joins || (may_cycle(node) && may_cycle(node - 1)), "expected only AND and OR in a cycle");
        const auto is_within = [&](int literal) { return literal > 0 && same_stratum(literal, node); };
        const bool is_alone = !joins && (node + 1 == size() || strata[node + 1] != node);
        require(is_alone || std::ranges::any_of(operands_of(node), is_within), "expected strata that are cycles");
        if (kinds[node] == INPUT)
            require(levels[node] >= 0 && size_t(levels[node]) < laws.size() && decisions[node] >= 0 &&
                        decisions[node] <= decision_count,
                    "expected a law and a decision that exist");
        for (int literal : operands_of(node))
            require(std::abs(literal) < strata[node] || (literal > 0 && same_stratum(literal, node) && may_cycle(node)),
                    "expected each gate after its operands, and no negation in a cycle");
    }
}

void Program::add_rule(int head, std::span<const int32_t> listed) {
    head_of.push_back(head);
    literals.insert(literals.end(), listed.begin(), listed.end());
    first_literal.push_back(int(literals.size()));
}

void Program::index_watches() {
    first_watch.assign(size() + 1, 0);
    for (int literal : literals)
        ++first_watch[std::abs(literal)];
    std::partial_sum(first_watch.begin(), first_watch.end(), first_watch.begin());
    watches.resize(literals.size());
    for (int rule = rule_count(); rule-- > 0;)
        for (int literal : body(rule))
            watches[--first_watch[std::abs(literal)]] = rule;
}

std::vector<uint8_t> Program::polarities(std::span<const int32_t> listed) const {
    std::vector<uint8_t> found(size());
    const auto note = [&](int literal, int polarity) {
        const int opposite = (polarity & POSITIVE ? NEGATIVE : 0) | (polarity & NEGATIVE ? POSITIVE : 0);
        found[strata[std::abs(literal)]] |= literal > 0 ? polarity : opposite;
    };
    for (int literal : listed)
        note(literal, POSITIVE);
    for (int node = size(); node-- > TRUE;)
        for (int literal : operands_of(node))
            note(literal, found[strata[node]]);
    tick(4 * operands.size());
    return found;
}

void Program::require_literals(std::span<const int32_t> listed) const {
    std::vector<uint8_t> is_output(size());
    for (int literal : outputs)
        is_output[std::abs(literal)] = true;
    for (int32_t literal : listed)
        require(is_literal(*this, literal) && is_output[std::abs(literal)], "expected literals of outputs");
}

Rewards::Rewards(const Program &program, const Array<int32_t> &literals_, const Array<double> &shares_)
    : literals(copied(literals_)), shares(copied(shares_)) {
    program.require_literals(literals);
    require(!literals.empty() && literals.size() == shares.size(), "expected a share for each literal, and some");
    require(std::ranges::all_of(shares, [](double share) { return share >= 0 && share <= 1; }),
            "expected shares from 0 to 1");
}

void bind_graph(nb::module_ &module) {
    nb::class_<Graph>(module, "Graph").def(nb::new_(&checked_graph));
    nb::class_<Rewards>(module, "Rewards")
        .def(nb::init<const Program &, const Array<int32_t> &, const Array<double> &>());
    nb::class_<Program>(module, "Program")
        .def(nb::new_([](const Graph &graph, Array<int32_t> strata, Matrix<double> laws, int decisions) {
            return Program(graph, copied(strata), checked_laws(laws), decisions);
        }))
        .def("raising_literals", &raising_literals);
}

} // namespace xorsmc
