// Why a plan loses a draw, as a clause that every plan which wins it satisfies (a combinatorial Benders cut).
//
// A head is true because of one derivation, and false because a false literal stops each of its rules. Following
// those back from the target leads to inputs, and the draw stays lost until one of their decisions is flipped.
#include "clauses.hpp"
#include "simulation.hpp"

namespace xorsmc {

namespace {

class Explainer : Simulation {
public:
    // The lanes are dealt out to the targets in turn, so many to each. A draw is won where its target is true.
    Explainer(const Program &program_, Array<int32_t> targets_, Array<int64_t> draws, uint64_t seed_, Clauses &clauses_)
        : Simulation(program_), clauses(clauses_), seed(seed_), support(cleared<Lanes>(program.rule_count())) {
        for (Values *own : {&lower, &upper, &values, &needed, &explained})
            *own = cleared<Lanes>(program.size());
        program.require_literals(view(targets_));
        program.require_plan(clauses.decisions);
        require(draws.size() == targets_.size(), "expected a number of draws for each target");
        const std::vector<uint8_t> polarities = program.polarities(view(targets_));
        only_derivations =
            std::ranges::none_of(program.heads, [&](int head) { return polarities[program.strata[head]] & POSITIVE; });
        for (int node = TRUE; node < program.size() && only_derivations; ++node)
            lower[node] = Lanes::filled(node == TRUE), upper[node] = Lanes::filled(true);
        int64_t lane = 0;
        for (size_t target = 0; target < draws.size(); ++target)
            for (int64_t left = draws(target); left > 0; --left, ++lane) {
                if (lane % Lanes::size == 0)
                    batches.emplace_back(), tick(4 * Lanes::size);
                if (lane % Lanes::size == 0 || left == draws(target))
                    batches.back().targets.push_back({{}, targets_(target)});
                batches.back().targets.back().lanes.set(int(lane % Lanes::size));
            }
        vectorised([&] {
            for (size_t number = 0; number < batches.size(); ++number)
                keep_open_draws(number);
        });
    }

    // Explains the draws that the plan loses, and keeps the clauses that lower the bound at the point.
    void explain(Array<bool> plan, Array<double> point) {
        program.require_plan(plan.size());
        const std::vector<double> worths = clauses.by_literal(point);
        const std::vector<float> sums = clauses.sums_at(worths);
        least.clear();
        for (int clause : clauses.tightest(sums))
            least.push_back(clause < 0 ? 1 : sums[clause]);
        vectorised([&] {
            for (size_t number = 0; number < batches.size(); ++number) {
                if (!batches[number].open.any())
                    continue;
                run_extremes(number);
                for (int input : program.inputs)
                    values[input] = is_raised(input, view(plan)) ? upper[input] : lower[input];
                run_all(Valuation(values), support.data());
                for (bool near_target : {false, true})
                    if (near_target && only_derivations && program.cyclic[program.heads.back()])
                        break; // A cycle keeps one derivation.
                    else if (const Lanes lost = mark(batches[number], near_target); lost.any())
                        add_clauses(batches[number], lost, view(plan), worths);
            }
        });
    }

private:
    struct Target {
        Lanes lanes;
        int literal;
    };
    struct Batch {
        std::vector<Target> targets;
        uint32_t first_draw = 0;
        Lanes open; // The draws that some plans may win and others lose.
    };
    struct Stopper {
        Lanes lanes;
        int rule, literal;
    };

    Clauses &clauses;
    uint64_t seed;
    bool only_derivations; // Whether gates only ever lose draws by being true. Their extremes are then of little use.
    std::vector<Batch> batches;
    Values lower, upper, values, needed, explained, support;
    std::vector<Stopper> in_cycle, outside_cycles;
    std::vector<float> least;
    std::array<std::vector<int>, Lanes::size> blamed;

    void run_extremes(size_t batch) {
        draw_coupled(keyed(seed, batch), lower, upper);
        if (!only_derivations)
            run_all(lower, upper);
    }

    void keep_open_draws(size_t number) {
        if (!only_derivations)
            run_extremes(number);
        Batch &batch = batches[number];
        for (const auto &[lanes, literal] : batch.targets) {
            const Lanes varies = lower[std::abs(literal)] ^ upper[std::abs(literal)];
            clauses.winnable += (only_derivations ? lanes : lanes & Valuation(upper, lower)(literal)).count();
            batch.open |= only_derivations ? lanes : lanes & varies;
        }
        batch.first_draw = std::exchange(clauses.open_draws, clauses.open_draws + batch.open.count());
    }

    // What no plan can change needs no reason.
    void need(int literal, const Lanes &lanes) {
        const int node = std::abs(literal);
        needed[node] |= lanes & (lower[node] ^ upper[node]);
    }

    // Marks the inputs that the lost draws rest on, and returns those draws.
    Lanes mark(const Batch &batch, bool near_target) {
        std::ranges::fill(needed, Lanes{});
        outside_cycles.clear();
        Lanes lost;
        for (const auto &[lanes, literal] : batch.targets) {
            lost |= lanes & batch.open & Valuation(values)(-literal);
            need(literal, lanes & lost);
        }
        for (size_t end = lost.any() ? program.heads.size() : 0; end > 0;) {
            const int last = program.heads[--end];
            if (!program.cyclic[last]) {
                explain_head(last, needed[last], near_target);
                continue;
            }
            for (++end; end > 0 && program.same_stratum(program.heads[end - 1], last); --end) {
                explained[program.heads[end - 1]] = {};
                enqueue(program.heads[end - 1], needed[program.heads[end - 1]].any());
            }
            in_cycle.clear();
            drain([&](int head) {
                explain_head(head, needed[head] & ~std::exchange(explained[head], needed[head]), near_target);
            });
            settle(in_cycle);
        }
        settle(outside_cycles);
        work += program.size();
        account();
        return lost;
    }

    void need_for(int head, int literal, const Lanes &lanes) {
        need(literal, lanes);
        if (program.same_stratum(literal, head))
            enqueue(literal, (needed[literal] & ~explained[literal]).any());
    }

    void explain_head(int head, const Lanes lanes, bool near_target) {
        if (!lanes.any())
            return;
        const Valuation value(values);
        const int first = program.first_rule[head], last = program.first_rule[head + 1];
        Lanes unexplained = lanes & values[head];
        for (int place = first; place < last; ++place) {
            const int rule = near_target ? place : first + last - 1 - place;
            work += 6 * program.body(rule).size();
            if (program.kinds[head] == SUM) {
                need(program.body(rule)[0], lanes & ~(values[head] ^ body(rule, value)));
                continue;
            }
            if (const Lanes derived = unexplained & (program.cyclic[head] ? support[rule] : body(rule, value));
                derived.any()) {
                unexplained &= ~derived;
                for (int literal : program.body(rule))
                    need_for(head, literal, derived);
            }
            stop(rule, lanes & ~values[head] & body(rule, {upper, lower}), near_target);
        }
    }

    // Bodies list inputs first, so the first false literal gives a cut near the target, and the last one near the
    // facts.
    void stop(int rule, Lanes left, bool near_target) {
        const std::span<const int> listed = program.body(rule);
        const int head = program.head_of[rule];
        for (size_t place = 0; place < listed.size() && left.any(); ++place) {
            const int literal = listed[near_target ? place : listed.size() - 1 - place];
            const Lanes stopped = left & Valuation(values)(-literal);
            left &= ~stopped;
            if (program.cyclic[head] ? !program.same_stratum(literal, head) : program.is_input(literal))
                (program.cyclic[head] ? in_cycle : outside_cycles).push_back({stopped, rule, literal});
            else
                need_for(head, literal, stopped);
        }
    }

    // A stopper is spared where another false literal of its rule has turned out to be needed anyway.
    void settle(const std::vector<Stopper> &stoppers) {
        for (Stopper stopper : stoppers) {
            const int last = program.body(stopper.rule).back();
            if (last != stopper.literal)
                stopper.lanes &= ~(needed[std::abs(last)] & Valuation(values)(-last));
            need(stopper.literal, stopper.lanes);
        }
    }

    void add_clauses(const Batch &batch, const Lanes &lost, std::span<const bool> plan,
                     const std::vector<double> &worths) {
        std::array<float, Lanes::size> sums{};
        for (std::vector<int> &clause : blamed)
            clause.clear();
        for (int input : program.inputs)
            if (const int decision = program.decisions[input]) {
                const int flip = plan[decision - 1] ? -decision : decision;
                needed[input].for_each([&](int lane) {
                    if (blamed[lane].empty() || blamed[lane].back() != flip) {
                        blamed[lane].push_back(flip);
                        sums[lane] += float(worths[slot_of(flip)]);
                    }
                    work += 2;
                });
            }
        uint32_t draw = batch.first_draw;
        batch.open.for_each([&](int lane) {
            if (lost.word(lane / 64) >> lane % 64 & 1 && sums[lane] < least[draw] - 1e-4f) {
                least[draw] = sums[lane];
                clauses.pairs.emplace_back(draw, clauses.intern(blamed[lane]));
            }
            ++draw;
        });
        work += program.inputs.size() * 4 + Lanes::size;
    }
};

} // namespace

void bind_reasons(nb::module_ &module) {
    nb::class_<Explainer>(module, "Explainer")
        .def(nb::init<const Program &, Array<int32_t>, Array<int64_t>, uint64_t, Clauses &>(), nb::keep_alive<1, 2>(),
             nb::keep_alive<1, 6>())
        .def("explain", &Explainer::explain);
}

} // namespace xorsmc
