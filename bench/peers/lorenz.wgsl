// Lorenz with RK4, written by hand.
struct Settings { count: u32, steps: u32, h: f32 }
@group(0) @binding(0) var<uniform> settings: Settings;
@group(0) @binding(1) var<storage, read_write> answers: array<f32>;

fn rate(s: vec3f, rho: f32) -> vec3f {
  return vec3f(10.0 * (s.y - s.x), s.x * (rho - s.z) - s.y, s.x * s.y - 8.0 / 3.0 * s.z);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let rho = 21.0 * f32(id.x) / f32(settings.count - 1u);
  let h = settings.h;
  let steps = settings.steps;
  var s = vec3f(1.0, 0.0, 0.0);
  for (var n = 0u; n < steps; n++) {
    let k1 = rate(s, rho);
    let k2 = rate(s + 0.5 * h * k1, rho);
    let k3 = rate(s + 0.5 * h * k2, rho);
    let k4 = rate(s + h * k3, rho);
    s += h / 6.0 * (k1 + 2.0 * (k2 + k3) + k4);
  }
  answers[id.x] = s.x;
}
