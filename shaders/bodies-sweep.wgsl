// A pass that sweeps over the massive bodies, a tile at a time, through workgroup memory.
// It is repeated for each such pass, with the pass's number in place of PASS.

fn sweep_PASS(member: u32, body: u32, lane: u32) {
  let kept = member * SCRATCH + min(body, BODIES - 1u);
  start_PASS();
  if (frame.first_tile > 0u) {
    for (var n = 0u; n < KEPT_TOTALS; n++) {
      totals[n] = scratch[kept + n * BODIES];
    }
  }
  for (var source_tile = frame.first_tile; source_tile < frame.end_tile; source_tile++) {
    let first = source_tile * TILE;
    load_PASS(member * ROWS * BODIES + min(first + lane, MASSIVE - 1u), lane);
    stretch = array(to_real(first), to_real(min(TILE, MASSIVE - first)));
    workgroupBarrier();
    if (body < BODIES) {
      add_PASS();
    }
    workgroupBarrier();
  }
  if (body < BODIES) {
    if (frame.end_tile == SOURCE_TILES) {
      finish_PASS();
    } else {
      for (var n = 0u; n < KEPT_TOTALS; n++) {
        scratch[kept + n * BODIES] = totals[n];
      }
    }
  }
}
