// The bindings of every ensemble kernel. The printer supplies `Real`.

struct Frame {
  // Members in the batch, which is also the length of a row.
  count: u32,
  // The most passes through the main loop in one dispatch.
  fuel: i32,
  // Always 0.
  zero: u32,
  // Not 0 when finished members should see whether their end has moved.
  wake: u32,
}

struct Tally {
  // Set by every dispatch, so that the zeros of a lost device are not taken for results.
  alive: atomic<u32>,
  busy: atomic<u32>,
  // The busy members' progress, in 1024ths.
  progress: atomic<u32>,
  // Set if the driver ended loops early.
  truncated: atomic<u32>,
}

@group(0) @binding(0) var<uniform> frame: Frame;
@group(0) @binding(1) var<storage, read_write> members: array<Real>;
@group(0) @binding(2) var<storage, read> constants: array<Real>;
@group(0) @binding(3) var<storage, read_write> scratch: array<Real>;
@group(0) @binding(4) var<storage, read_write> tally: Tally;

fn report(busy: bool, progress: f32) {
  if (busy) {
    atomicAdd(&tally.busy, 1u);
    atomicAdd(&tally.progress, u32(clamp(progress, 0.0, 1.0) * 1024.0));
  }
  // Mesa's llvmpipe silently ends all loops after 65,535 iterations in total. Then this one ends early too.
  var turns = 0u;
  for (var i = 0u; i < frame.zero + 3u; i++) {
    turns = turns * 2u + 1u;
  }
  if (turns != 7u) {
    atomicStore(&tally.truncated, 1u);
  }
}
