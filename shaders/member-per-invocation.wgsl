// Runs each member in an invocation of its own. The printer supplies `advance`, `high` and the constants.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let member = id.x;
  if (member == 0u) {
    atomicStore(&tally.alive, 1u);
  }
  let busy = BUSY_ROW * frame.count + member;
  if (member >= frame.count || (frame.wake == 0u && high(members[busy]) == 0.0)) {
    return;
  }
  advance(member);
  report(high(members[busy]) != 0.0, high(members[PROGRESS_ROW * frame.count + member]));
}
