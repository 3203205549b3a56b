// Random moves that keep linear constraints: one flip, and whatever further ones mend the rows that it breaks.
//
// Some moves go on with a second flip that undoes the first within its *group*, the decisions that bear on one reward.
// Mending prefers the groups that a move has touched, so two agents trade tasks though no row ties them together.
#pragma once

#include "hashing.hpp"
#include "sparse.hpp"

namespace xorsmc {

class RandomMoves : SparseRows {
public:
    std::vector<uint8_t> plan;
    std::vector<int> flips; // Those of the latest move, which has been made.

    RandomMoves(SparseRows rows, std::vector<int> groups_)
        : SparseRows(std::move(rows)), groups(std::move(groups_)), flip_dates(groups.size()) {
        require(groups.size() == by_column.size() && !groups.empty(), "expected some decisions");
        members.resize(std::ranges::max(groups) + 1);
        group_dates.resize(members.size());
        for (size_t decision = 0; decision < groups.size(); ++decision)
            members[groups[decision]].push_back(int(decision));
    }

    void start(std::span<const bool> given, uint64_t seed) {
        require(given.size() == groups.size(), "expected every decision");
        std::vector<double> found;
        for (size_t row = 0; row < by_row.size(); ++row)
            require(found.emplace_back(slack(row, given)) >= 0, "expected a plan that meets the rows");
        plan.assign(given.begin(), given.end());
        slacks = std::move(found), key = seed, draws = 0;
    }

    // Makes a move and says so, or else changes nothing.
    bool make() {
        flips.clear();
        ++date;
        const int first = int(below(plan.size()));
        flip(first);
        bool is_made = mended();
        if (is_made && uniform() < second_share)
            if (const int second = counterpart(first); second >= 0)
                flip(second), is_made = mended();
        if (!is_made)
            undo();
        return is_made;
    }

    void undo() {
        for (int decision : flips)
            toggle(decision);
    }

    double uniform() { return double((keyed(key, draws++) >> 11) + 1) * 0x1p-53; }

    // The ticks since the last call. It never ticks itself, so that no signal finds a move half made.
    uint64_t take_work() { return std::exchange(work, 0); }

private:
    static constexpr size_t longest = 32;       // A move with more flips would seldom be kept.
    static constexpr int most_candidates = 48;  // So many ways to mend a row are compared.
    static constexpr double second_share = 0.5; // Neither kind of move suits all problems.

    std::vector<int> groups, broken;
    std::vector<std::vector<int>> members;
    std::vector<double> slacks;
    std::vector<uint64_t> flip_dates, group_dates;
    uint64_t date = 0, key = 0, draws = 0, work = 0;

    size_t below(size_t end) { return (keyed(key, draws++) >> 32) * end >> 32; }

    double effect(int decision, double coefficient) const { return plan[decision] ? -coefficient : coefficient; }

    void toggle(int decision) {
        for (const auto &[row, coefficient] : by_column[decision])
            slacks[row] += effect(decision, coefficient);
        plan[decision] ^= 1;
        work += 10 + 2 * by_column[decision].size();
    }

    void flip(int decision) {
        toggle(decision);
        flips.push_back(decision);
        flip_dates[decision] = group_dates[groups[decision]] = date;
        for (const Entry &entry : by_column[decision])
            if (slacks[entry.index] < 0)
                broken.push_back(entry.index);
    }

    // Rows are taken in the order in which they broke, so what a flip frees is known when the next looks for room.
    bool mended() {
        bool is_stuck = false;
        for (size_t next = 0; next < broken.size() && !is_stuck; ++next)
            while (slacks[broken[next]] < 0 && !is_stuck) {
                const int way = flips.size() < longest ? way_to_mend(broken[next]) : -1;
                if (!(is_stuck = way < 0))
                    flip(way);
            }
        broken.clear();
        return !is_stuck;
    }

    // From a random place on, the flip that leaves the fewest rows broken.
    int way_to_mend(int row) {
        const std::vector<Entry> &entries = by_row[row];
        int best = -1, least_harm = INT32_MAX, candidates = 0;
        size_t place = below(entries.size());
        for (size_t left = entries.size(); left > 0 && candidates < most_candidates; --left, work += 2) {
            place = place + 1 < entries.size() ? place + 1 : 0;
            const auto [decision, coefficient] = entries[place];
            if (effect(decision, coefficient) <= 0 || flip_dates[decision] == date)
                continue;
            int harm = group_dates[groups[decision]] != date;
            for (const auto &[other, own] : by_column[decision])
                harm += 2 * ((slacks[other] + effect(decision, own) < 0) - (slacks[other] < 0));
            if (harm < least_harm)
                best = decision, least_harm = harm;
            ++candidates, work += 4 + 2 * by_column[decision].size();
        }
        return best;
    }

    // Another decision of the group that has the value which this one has just taken, or -1.
    int counterpart(int first) {
        const std::vector<int> &others = members[groups[first]];
        for (size_t left = others.size(), place = below(left); left > 0; --left, work += 2) {
            place = place + 1 < others.size() ? place + 1 : 0;
            if (plan[others[place]] == plan[first] && flip_dates[others[place]] != date)
                return others[place];
        }
        return -1;
    }
};

} // namespace xorsmc
