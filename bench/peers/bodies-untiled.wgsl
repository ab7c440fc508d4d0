// A kick and a drift of every body, with each invocation reading all the others from storage.

struct Settings {
  kick: f32,
  drift: f32,
  softening: f32,
}

@group(0) @binding(0) var<uniform> settings: Settings;
// Position and mass.
@group(0) @binding(1) var<storage, read> before: array<vec4f>;
@group(0) @binding(2) var<storage, read_write> after: array<vec4f>;
@group(0) @binding(3) var<storage, read_write> velocities: array<vec4f>;

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let own = before[id.x];
  var acceleration = vec3f();
  for (var j = 0u; j < arrayLength(&before); j++) {
    let gap = before[j].xyz - own.xyz;
    let squared = dot(gap, gap) + settings.softening * settings.softening;
    acceleration += gap * (before[j].w / (squared * sqrt(squared)));
  }
  let velocity = velocities[id.x].xyz + settings.kick * acceleration;
  velocities[id.x] = vec4f(velocity, 0.0);
  after[id.x] = vec4f(own.xyz + settings.drift * velocity, own.w);
}
