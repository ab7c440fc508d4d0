// A workgroup to a tile of a member's bodies. Only the end of a dispatch orders workgroups, so each takes one turn.

// Each kind of turn has a pipeline of its own, and so pays for no other's registers.
fn kind_of(entry: u32) -> u32 {
  return KIND;
}

@compute @workgroup_size(TILE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
  take_turn(group.y, frame.first_turn, group.x, lane);
}
