// The extension's entry point. Each kernel's file binds its own functions, and `_native.pyi` describes them all.
#include "common.hpp"

namespace xorsmc {

void bind_reading(nb::module_ &module);
void bind_graph(nb::module_ &module);
void bind_simplify(nb::module_ &module);
void bind_sampling(nb::module_ &module);
void bind_enumeration(nb::module_ &module);
void bind_clauses(nb::module_ &module);
void bind_reverse(nb::module_ &module);
void bind_reasons(nb::module_ &module);
void bind_compilation(nb::module_ &module);
void bind_forward(nb::module_ &module);
void bind_specialisation(nb::module_ &module);
void bind_diagram(nb::module_ &module);
void bind_moves(nb::module_ &module);
void bind_annealing(nb::module_ &module);
void bind_breakout(nb::module_ &module);
void bind_completions(nb::module_ &module);
void bind_mean_field(nb::module_ &module);
void bind_expansion(nb::module_ &module);
void bind_partition(nb::module_ &module);
void bind_convolution(nb::module_ &module);
void bind_factors(nb::module_ &module);
void bind_possibilities(nb::module_ &module);
void bind_flows(nb::module_ &module);
void bind_flow_cases(nb::module_ &module);
void bind_service(nb::module_ &module);
void bind_component_search(nb::module_ &module);
void bind_particles(nb::module_ &module);
} // namespace xorsmc

NB_MODULE(_native, module) {
    using namespace xorsmc;
    nb::set_leak_warnings(false); // The command leaves its objects to the operating system, to end sooner.
    module.def("ticks", [] { return ticks; });
    module.def("use_vectors", [](bool wanted) { return vectors_on = wanted && has_vectors(); });
    bind_reading(module);
    bind_graph(module);
    bind_simplify(module);
    bind_sampling(module);
    bind_enumeration(module);
    bind_clauses(module);
    bind_reverse(module);
    bind_reasons(module);
    bind_compilation(module);
    bind_forward(module);
    bind_specialisation(module);
    bind_diagram(module);
    bind_moves(module);
    bind_annealing(module);
    bind_breakout(module);
    bind_completions(module);
    bind_mean_field(module);
    bind_expansion(module);
    bind_partition(module);
    bind_convolution(module);
    bind_factors(module);
    bind_possibilities(module);
    bind_flows(module);
    bind_flow_cases(module);
    bind_service(module);
    bind_component_search(module);
    bind_particles(module);
}
