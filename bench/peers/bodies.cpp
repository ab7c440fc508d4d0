// Usage: bodies pairs FILE STEPS STEP SOFTENING    Verlet with a plain double loop; FILE has mass, x ... vz on each line.
//        bodies planets FILE MEMBERS END STEPS G   odeint's symplectic RKN for six bodies, with Jupiter's x scanned.
#include <array>
#include <boost/numeric/odeint.hpp>
#include <cmath>
#include <fstream>
#include <string>

#include "peer.hpp"

struct Body {
  double mass, x, y, z, vx, vy, vz;
};

int pairs(const std::vector<Body>& bodies, int steps, double h, double softening) {
  const int count = bodies.size();
  std::vector<double> mass, x, y, z, vx, vy, vz;
  for (const Body& b : bodies) {
    mass.push_back(b.mass), x.push_back(b.x), y.push_back(b.y), z.push_back(b.z);
    vx.push_back(b.vx), vy.push_back(b.vy), vz.push_back(b.vz);
  }
  // With softening, a body's pull on itself is 0 and needs no test.
  const auto kick = [&](double length) {
    for (int i = 0; i < count; i++) {
      double ax = 0, ay = 0, az = 0;
      for (int j = 0; j < count; j++) {
        const double dx = x[j] - x[i], dy = y[j] - y[i], dz = z[j] - z[i];
        const double squared = dx * dx + dy * dy + dz * dz + softening * softening;
        const double pull = mass[j] / (squared * std::sqrt(squared));
        ax += pull * dx, ay += pull * dy, az += pull * dz;
      }
      vx[i] += length * ax, vy[i] += length * ay, vz[i] += length * az;
    }
  };
  return report(count, count, [&](int, double* answers) {
    kick(h / 2);
    for (int step = 1; step <= steps; step++) {
      for (int i = 0; i < count; i++) x[i] += h * vx[i], y[i] += h * vy[i], z[i] += h * vz[i];
      kick(step < steps ? h : h / 2);
    }
    std::copy(vx.begin(), vx.end(), answers);
  });
}

int planets(const std::vector<Body>& bodies, int members, double end, size_t steps, double G) {
  constexpr int COUNT = 6;
  using Half = std::array<double, 3 * COUNT>;
  std::array<double, COUNT> strength;
  for (int i = 0; i < COUNT; i++) strength[i] = G * bodies[i].mass;
  const auto accelerations = [strength](const Half& q, Half& a) {
    a.fill(0);
    for (int i = 0; i < COUNT; i++) {
      for (int j = i + 1; j < COUNT; j++) {
        const double gap[3] = {q[3 * j] - q[3 * i], q[3 * j + 1] - q[3 * i + 1], q[3 * j + 2] - q[3 * i + 2]};
        const double squared = gap[0] * gap[0] + gap[1] * gap[1] + gap[2] * gap[2];
        const double pull = 1 / (squared * std::sqrt(squared));
        for (int axis = 0; axis < 3; axis++) {
          a[3 * i + axis] += strength[j] * pull * gap[axis];
          a[3 * j + axis] -= strength[i] * pull * gap[axis];
        }
      }
    }
  };
  return report(members, 1, [&](int member, double* answer) {
    std::pair<Half, Half> state;
    for (int i = 0; i < COUNT; i++) {
      std::copy_n(std::array{bodies[i].x, bodies[i].y, bodies[i].z}.begin(), 3, &state.first[3 * i]);
      std::copy_n(std::array{bodies[i].vx, bodies[i].vy, bodies[i].vz}.begin(), 3, &state.second[3 * i]);
    }
    state.first[3] = grid(-3.503, -3.502, member, members);
    boost::numeric::odeint::symplectic_rkn_sb3a_mclachlan<Half> stepper;
    for (size_t n = 0; n < steps; n++) stepper.do_step(std::cref(accelerations), state, 0.0, end / steps);
    *answer = state.first[3];
  });
}

int main(int, char** argv) {
  std::vector<Body> bodies;
  std::ifstream file(argv[2]);
  for (Body b; file >> b.mass >> b.x >> b.y >> b.z >> b.vx >> b.vy >> b.vz;) bodies.push_back(b);
  if (std::string(argv[1]) == "pairs") return pairs(bodies, std::stoi(argv[3]), std::stod(argv[4]), std::stod(argv[5]));
  return planets(bodies, std::stoi(argv[3]), std::stod(argv[4]), std::stod(argv[5]), std::stod(argv[6]));
}
