// Draws members straight from the buffer in which they are computed. dots.ts does the same on the CPU.

// A state in the members' buffer, counted in f32s, and the range of it that is shown.
struct Column {
  first: u32,
  stride: u32,
  low: f32,
  high: f32,
}

struct Style {
  x: Column,
  y: Column,
  // With a stride of 0, the colour shows the density.
  color: Column,
  size: vec2u,
  count: u32,
  radius: f32,
  exposure: f32,
  density_span: f32,
}

@group(0) @binding(0) var<uniform> style: Style;
@group(0) @binding(1) var<storage, read> members: array<f32>;
// For each pixel, the sum of the cover and of cover × value. Atomics are integers, so both are in 256ths.
@group(0) @binding(2) var<storage, read_write> sums: array<atomic<u32>>;
@group(0) @binding(3) var<storage, read> totals: array<vec2u>;
@group(0) @binding(4) var<storage, read> ramp: array<u32, 256>;

const UNIT = 256.0;

fn share(column: Column, member: u32) -> f32 {
  return (members[column.first + member * column.stride] - column.low) / (column.high - column.low);
}

@compute @workgroup_size(64)
fn scatter(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= style.count) {
    return;
  }
  let size = vec2f(style.size);
  // Clamped to just outside the picture, so that a far member cannot overflow the integers below.
  let place = clamp(vec2f(share(style.x, id.x), 1.0 - share(style.y, id.x)), vec2f(-1.0), vec2f(2.0)) * size - 0.5;
  let value = saturate(share(style.color, id.x));
  let first = max(vec2i(ceil(place - style.radius)), vec2i(0));
  let end = min(vec2i(ceil(place + style.radius)), vec2i(style.size));
  for (var row = first.y; row < end.y; row++) {
    for (var column = first.x; column < end.x; column++) {
      let cover = UNIT * saturate(style.radius - distance(vec2f(vec2i(column, row)), place));
      let pixel = 2u * (u32(row) * style.size.x + u32(column));
      // Adding to a pixel that is long since saturated would only make members queue for it.
      if (cover >= 1.0 && f32(atomicLoad(&sums[pixel])) < 4.0 * UNIT * style.exposure * style.density_span) {
        atomicAdd(&sums[pixel], u32(cover + 0.5));
        atomicAdd(&sums[pixel + 1u], u32(cover * value + 0.5));
      }
    }
  }
}

@vertex
fn cover_screen(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
  return vec4f(f32(corner & 1u) * 4.0 - 1.0, f32(corner >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

@fragment
fn shade(@builtin(position) position: vec4f) -> @location(0) vec4f {
  let total = vec2f(totals[u32(position.y) * style.size.x + u32(position.x)]);
  let sum = max(total.x, 1.0);
  let exposures = sum / (UNIT * style.exposure);
  let value = select(total.y / sum, log(exposures) / log(style.density_span), style.color.stride == 0u);
  let opacity = select(1.0 - exp(-exposures), 0.0, total.x == 0.0);
  return unpack4x8unorm(ramp[u32(round(255.0 * saturate(value)))]) * opacity;
}
