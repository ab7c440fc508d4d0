// The limit: Lorenz with RK4, vectorised and interleaved by hand. BYTES is the width of a vector.
// Usage: vectorised MEMBERS END STEPS
#include <string>

#include "peer.hpp"

using Vector = double __attribute__((vector_size(BYTES)));
constexpr int LANES = BYTES / 8, GROUPS = 3;

struct State {
  Vector x, y, z;
};

static inline State rate(State s, Vector rho) { return {10 * (s.y - s.x), s.x * (rho - s.z) - s.y, s.x * s.y - 8.0 / 3 * s.z}; }
static inline State add(State a, State b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline State move(State s, double h, State k) { return {s.x + h * k.x, s.y + h * k.y, s.z + h * k.z}; }

int main(int, char** argv) {
  const int members = std::stoi(argv[1]), steps = std::stoi(argv[3]);
  const double h = std::stod(argv[2]) / steps;
  return report(members, LANES * GROUPS, [&](int first, double* answers) {
    State states[GROUPS] = {};
    Vector rho[GROUPS];
    for (int i = 0; i < LANES * GROUPS; i++) {
      states[i / LANES].x[i % LANES] = 1;
      rho[i / LANES][i % LANES] = grid(0, 21, first + i, members);
    }
    for (int n = 0; n < steps; n++)
#pragma GCC unroll 3
      for (int g = 0; g < GROUPS; g++) {
        const State s = states[g], k1 = rate(s, rho[g]), k2 = rate(move(s, h / 2, k1), rho[g]);
        const State k3 = rate(move(s, h / 2, k2), rho[g]), k4 = rate(move(s, h, k3), rho[g]);
        states[g] = move(move(s, h / 3, add(k2, k3)), h / 6, add(k1, k4));
      }
    for (int i = 0; i < LANES * GROUPS; i++) answers[i] = states[i / LANES].x[i % LANES];
  });
}
