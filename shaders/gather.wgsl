// Copies a few members out of a batch, bit for bit, for the CPU to check.

struct Request {
  count: u32,
  // 32-bit words in a number.
  width: u32,
  rows: u32,
  picked: u32,
  members: array<u32>,
}

@group(0) @binding(0) var<storage, read> request: Request;
@group(0) @binding(1) var<storage, read> batch: array<u32>;
@group(0) @binding(2) var<storage, read_write> gathered: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {
  let place = id.y * groups.x * 64u + id.x;
  if (place >= request.rows * request.picked) {
    return;
  }
  let source = (place / request.picked) * request.count + request.members[place % request.picked];
  for (var word = 0u; word < request.width; word++) {
    gathered[place * request.width + word] = batch[source * request.width + word];
  }
}
