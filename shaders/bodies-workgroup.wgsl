// A workgroup to a member. Barriers part the turns, so one dispatch takes many steps.

fn kind_of(entry: u32) -> u32 {
  return whole(script[entry]);
}

@compute @workgroup_size(TILE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
  for (var turn = frame.first_turn; turn < frame.end_turn; turn++) {
    for (var target_tile = 0u; target_tile < TILES; target_tile++) {
      take_turn(group.y, turn, target_tile, lane);
    }
    storageBarrier();
  }
}
