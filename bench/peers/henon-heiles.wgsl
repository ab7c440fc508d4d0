// Hénon-Heiles with McLachlan's SB3A, written by hand.
struct Settings { count: u32, steps: u32, h: f32 }
@group(0) @binding(0) var<uniform> settings: Settings;
@group(0) @binding(1) var<storage, read_write> answers: array<f32>;

const A0 = 0.40518861839525227722;
const A1 = -0.28714404081652408900;
const A2 = 0.5 - A0 - A1;
const B0 = -3.0 / 73.0;
const B1 = 17.0 / 59.0;
const B2 = 1.0 - 2.0 * (B0 + B1);

// The state is (x, y, px, py).
fn drift_and_kick(s: vec4f, drift: f32, kick: f32) -> vec4f {
  let q = s.xy + drift * s.zw;
  return vec4f(q, s.zw - kick * vec2f(q.x + 2.0 * q.x * q.y, q.y + q.x * q.x - q.y * q.y));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let a = settings.h * vec3f(A0, A1, A2);
  let b = settings.h * vec3f(B0, B1, B2);
  let steps = settings.steps;
  var s = vec4f(0.0, -0.1 + 0.2 * f32(id.x) / f32(settings.count - 1u), 0.3, 0.0);
  for (var n = 0u; n < steps; n++) {
    s = drift_and_kick(s, a.x, b.x);
    s = drift_and_kick(s, a.y, b.y);
    s = drift_and_kick(s, a.z, b.z);
    s = drift_and_kick(s, a.z, b.y);
    s = drift_and_kick(s, a.y, b.x);
    s = vec4f(s.xy + a.x * s.zw, s.zw);
  }
  answers[id.x] = s.x;
}
