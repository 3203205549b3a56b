// Largest flows by blocking flows (Dinic, 1970), on a network that is built afresh for each scenario.
//
// Each push empties its narrowest arc exactly, so it ends in doubles too. No amount that is pushed exceeds the largest
// flow, so the error is relative to that flow, however much wider some arcs are.
#pragma once

#include "common.hpp"

#include <limits>
#include <utility>

namespace xorsmc {

constexpr int SOURCE = 0, SINK = 1;

struct Network {
    Network(const Array<int32_t> &tails_, const Array<int32_t> &heads_, const Array<double> &capacities_)
        : tails(copied(tails_)), heads(copied(heads_)), capacities(copied(capacities_)) {
        require(tails.size() == heads.size() && tails.size() == capacities.size(), "expected two ends and a capacity");
        for (int arc = 0; arc < size(); ++arc) {
            require(std::min(tails[arc], heads[arc]) >= 0 && std::max(tails[arc], heads[arc]) < 1 << 30,
                    "expected nodes that are numbered from 0");
            require(capacities[arc] >= 0 && capacities[arc] < 1e300, "expected finite capacities");
            nodes = std::max({nodes, tails[arc] + 1, heads[arc] + 1});
        }
    }

    int size() const { return int(tails.size()); }

    std::vector<int32_t> tails, heads;
    std::vector<double> capacities;
    int nodes = 2;
};

// The arcs that have been added are numbered from 0, as *places*. Each is an edge, and the next edge is its reverse.
class Residual {
public:
    static constexpr double endless = std::numeric_limits<double>::infinity();

    explicit Residual(const Network &network_)
        : network(network_), first(network.nodes), current(network.nodes), distance(network.nodes),
          queue(network.nodes + 1) {}

    // What each edge can still take. It is all that a push changes.
    std::vector<double> room;

    void clear() {
        std::ranges::fill(first, none);
        edges.clear();
        room.clear();
    }

    int add(int arc) {
        const int tail = network.tails[arc], head = network.heads[arc], edge = int(edges.size());
        edges.push_back({head, std::exchange(first[tail], edge)});
        edges.push_back({tail, std::exchange(first[head], edge + 1)});
        room.insert(room.end(), {network.capacities[arc], 0});
        work += 3;
        return edge / 2;
    }

    // Forgets the arc that was added last. The caller puts back the rooms of the others.
    void remove_last() {
        for (int side = 0; side < 2; ++side) {
            const size_t edge = edges.size() - 1 - side;
            first[edges[edge ^ 1].end] = edges[edge].next;
        }
        edges.resize(edges.size() - 2);
    }

    double carried(int place) const { return room[2 * place + 1]; }

    // Closes an arc of a largest flow, sends what it can of its load another way, and returns the rest.
    double lost_without(int place) {
        const double load = carried(place);
        room[2 * place] = room[2 * place + 1] = 0;
        return load - push(edges[2 * place + 1].end, edges[2 * place].end, load);
    }

    // Sends as much as it can, up to `most`, and says how much that is.
    double push(int from, int to, double most = endless) {
        double sent = 0;
        while (sent < most && label(to, from, true)) {
            current = first;
            path.clear();
            for (int node = from; node != none && sent < most;)
                node = node == to ? augment(from, most, sent) : advance(node);
        }
        return sent;
    }

    // The flow that earns most if a unit earns `worth` and pays the toll of each place: by successive shortest paths.
    double push_cheaply(std::span<const int> tolls, int worth) {
        double sent = 0;
        while (cheapest_ways(tolls) < worth) {
            for (int node = SINK; node != SOURCE; node = edges[current[node] ^ 1].end)
                path.push_back(current[node]);
            augment(SOURCE, endless, sent);
        }
        return sent;
    }

    // For each node, whether it reaches the sink or, if not `backwards`, whether the source reaches it.
    void reached(bool backwards, std::vector<uint8_t> &found) {
        label(backwards ? SINK : SOURCE, none, backwards);
        found.resize(distance.size());
        std::ranges::transform(distance, found.begin(), [](int steps) { return steps != none; });
    }

private:
    static constexpr int none = -1;
    static constexpr uint64_t step_ticks = 3;

    struct Edge {
        int end, next;
    };

    const Network &network;
    std::vector<Edge> edges;
    std::vector<int> first, current, distance, queue, path;
    std::vector<int64_t> paid;
    uint64_t work = 0;

    // Distances along edges with room, to `start` or from it, until `goal` has one. Says whether it does.
    bool label(int start, int goal, bool backwards) {
        tick(step_ticks * std::exchange(work, 4 + distance.size() / 8));
        std::ranges::fill(distance, none);
        distance[queue[0] = start] = 0;
        for (size_t next = 0, end = 1; next < end; ++next) {
            const int node = queue[next];
            for (int edge = first[node]; edge != none; edge = edges[edge].next, ++work) {
                // Without a branch, which no predictor would guess.
                const int other = queue[end] = edges[edge].end;
                const bool is_unseen = distance[other] == none, has_room = room[edge ^ backwards] > 0;
                const bool is_new = is_unseen & has_room;
                distance[other] += is_new * (distance[node] + 1 - none);
                end += is_new;
            }
            if (goal != none && distance[goal] != none)
                return true;
        }
        return false;
    }

    // The toll from the source to the sink, by Bellman and Ford's method. `current` gets each node's last edge.
    int64_t cheapest_ways(std::span<const int> tolls) {
        tick(step_ticks * std::exchange(work, 4 + distance.size()));
        paid.assign(distance.size(), INT64_MAX);
        std::ranges::fill(distance, 0); // Here it says whether a node is in the queue.
        paid[queue[0] = SOURCE] = 0;
        path.clear();
        for (size_t next = 0, end = 1; next != end; next = (next + 1) % queue.size()) {
            const int node = queue[next];
            distance[node] = 0;
            for (int edge = first[node]; edge != none; edge = edges[edge].next, ++work) {
                const int other = edges[edge].end;
                const int64_t toll = paid[node] + (edge & 1 ? -tolls[edge / 2] : tolls[edge / 2]);
                if (room[edge] > 0 && toll < paid[other]) {
                    paid[other] = toll;
                    current[other] = edge;
                    if (!std::exchange(distance[other], 1))
                        queue[std::exchange(end, (end + 1) % queue.size())] = other;
                }
            }
            if ((work += 3) >> 18)
                tick(step_ticks * std::exchange(work, 0));
        }
        return paid[SINK];
    }

    // One step nearer to the goal or, from a dead end, one step back. Returns the node that it comes to.
    int advance(int node) {
        for (int &edge = current[node]; edge != none; edge = edges[edge].next, ++work)
            if (room[edge] > 0 && distance[edges[edge].end] == distance[node] - 1) {
                path.push_back(edge);
                return edges[edge].end;
            }
        distance[node] = none;
        if (path.empty())
            return none;
        const int back = edges[path.back() ^ 1].end;
        path.pop_back();
        return back;
    }

    int augment(int from, double most, double &sent) {
        double amount = most - sent;
        for (int edge : path)
            amount = std::min(amount, room[edge]);
        for (int edge : path) {
            room[edge] -= amount;
            room[edge ^ 1] += amount;
        }
        sent = amount == most - sent ? most : sent + amount;
        if ((work += 6 * path.size()) >> 18)
            tick(step_ticks * std::exchange(work, 0));
        path.clear();
        return from;
    }
};

} // namespace xorsmc
