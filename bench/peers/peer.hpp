// Times an ensemble, and prints the JSON that the harness reads.
#pragma once
#include <chrono>
#include <cstdio>
#include <vector>

inline double grid(double from, double to, int i, int count) { return from + (to - from) * i / (count - 1); }

// `solve(i, answers)` fills `stride` answers from member i on.
template <class Solve>
int report(int members, int stride, Solve solve) {
  std::vector<double> answers(members + stride);
  const auto started = std::chrono::steady_clock::now();
  for (int i = 0; i < members; i += stride) solve(i, &answers[i]);
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
  std::printf("{\"seconds\":%.9g,\"answer\":[", took.count());
  for (int i = 0; i < members; i++) std::printf("%s%.17g", i ? "," : "", answers[i]);
  std::puts("]}");
  return 0;
}
